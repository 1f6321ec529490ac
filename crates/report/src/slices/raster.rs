//! A slice pixel by pixel.

use super::rectangle::{Place, Rectangle};
use super::tile::{Tile, TileCopy, Vertex, doubled_area};
use crate::colour_scale::{ColourScale, colour};
use cotree_support::Vec3;

pub(crate) const WITHOUT_A_VALUE: [u8; 3] = [235, 235, 235];

/// A pixel within the device.
#[derive(Clone, Copy)]
pub(crate) struct Pixel {
    pub vector: Vec3,
    /// It is not a number where there is nothing to show.
    pub amplitude: f64,
}

pub(crate) struct Raster {
    pub rectangle: Rectangle,
    /// Row by row.
    pixels: Vec<Option<Pixel>>,
}

impl Raster {
    /// A later tile covers an earlier one.
    pub(crate) fn new(tiles: &[Tile], rectangle: Rectangle) -> Self {
        let mut raster = Self { rectangle, pixels: vec![None; rectangle.rows * rectangle.columns] };
        for tile in tiles {
            for copy in &tile.copies {
                tile.corners().for_each(|corners| raster.fill(corners, copy));
            }
        }
        raster
    }

    fn fill(&mut self, corners: [Vertex; 3], copy: &TileCopy) {
        /// Neighbouring patches follow an arc by other chords. This share of a triangle covers the crack.
        const SLACK: f64 = 0.01;
        let Rectangle { rows, columns, .. } = self.rectangle;
        let places @ [a, b, c] = corners.map(|corner| copy.place(corner.place));
        let span = |axis: usize, count: usize| {
            let [low, high] = [a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis])];
            (low - 0.5).ceil() as usize..((high + 0.5) as usize).min(count)
        };
        let area = doubled_area(places);
        for row in span(1, rows) {
            for column in span(0, columns) {
                let middle = [column as f64 + 0.5, row as f64 + 0.5];
                let shares = [[middle, b, c], [a, middle, c], [a, b, middle]].map(|part| doubled_area(part) / area);
                if shares.iter().all(|&share| share >= -SLACK) {
                    self.pixels[row * columns + column] = Some(Pixel {
                        vector: copy.field((0..3).map(|corner| corners[corner].vector * shares[corner]).sum()),
                        amplitude: (0..3).map(|corner| corners[corner].amplitude * shares[corner]).sum(),
                    });
                }
            }
        }
    }

    /// Those that have a value.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Pixel> {
        self.pixels.iter().flatten().filter(|pixel| pixel.amplitude.is_finite())
    }

    pub(crate) fn at(&self, [x, y]: Place) -> Option<Pixel> {
        let Rectangle { rows, columns, .. } = self.rectangle;
        let is_within = (0.0..columns as f64).contains(&x) && (0.0..rows as f64).contains(&y);
        is_within.then(|| self.pixels[y as usize * columns + x as usize])?
    }

    /// What lies outside the device is clear.
    pub(crate) fn to_png(&self, scale: &ColourScale) -> Vec<u8> {
        /// They follow the two entries for what has no value.
        const SHADES: u8 = 100;
        let index = |pixel: &Option<Pixel>| match pixel {
            None => 0,
            Some(pixel) if pixel.amplitude.is_nan() => 1,
            Some(pixel) => 2 + (scale.share_of(pixel.amplitude).clamp(0.0, 1.0) * f64::from(SHADES)).round() as u8,
        };
        let shades = (0..=SHADES).map(|shade| colour(f64::from(shade) / f64::from(SHADES)));
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.rectangle.columns as u32, self.rectangle.rows as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(Vec::from_iter([WITHOUT_A_VALUE; 2].into_iter().chain(shades).flatten()));
        encoder.set_trns(vec![0]);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&Vec::from_iter(self.pixels.iter().map(index))))
            .expect("the raster has the size that its header states");
        png
    }
}
