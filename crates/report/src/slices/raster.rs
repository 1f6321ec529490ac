//! The field on a rectangle across one of the axes, pixel by pixel.

use crate::colour_scale::Scales;
use cotree_results::Field;
use cotree_results::field::{Location, amplitude};
use cotree_spline::Side;
use cotree_support::{Bounds, Parallel, RegionId, Vec3};

/// The largest raster, in pixels.
pub(crate) const WIDEST: usize = 780;
const TALLEST: usize = 560;
/// A raster of a very flat window still has room for its axes.
const LEAST_SIDE: usize = 60;

const OUTLINE_OF_PART: [u8; 4] = [255, 255, 255, 255];
const WITHOUT_A_VALUE: [u8; 4] = [205, 205, 205, 255];
const OUTLINE_OF_COIL: [u8; 4] = [255, 140, 0, 255];

/// A pixel within the device.
#[derive(Clone, Copy)]
pub(crate) struct Pixel {
    /// Of the first part of the field.
    pub vector: Vec3,
    /// Over all parts. It is missing where there is nothing to show.
    pub amplitude: Option<f64>,
    /// Whether it is on the scale of iron.
    pub is_iron: bool,
    region: RegionId,
    is_wound: bool,
}

pub(crate) struct Rectangle {
    pub normal: usize,
    pub rightwards: usize,
    pub upwards: usize,
    pub center: Vec3,
    /// The side of a pixel.
    pub pitch: f64,
    pub columns: usize,
    pub rows: usize,
}

impl Rectangle {
    /// The one that covers the window, in the plane through a point.
    pub(crate) fn covering(window: Bounds, through: Vec3, normal: usize) -> Self {
        let [rightwards, upwards] = Side::new(normal, false).tangents();
        let size = window.max - window.min;
        let mut center = window.center();
        center[normal] = through[normal];
        let pitch = f64::max(size[rightwards] / WIDEST as f64, size[upwards] / TALLEST as f64);
        let [columns, rows] = [rightwards, upwards].map(|axis| ((size[axis] / pitch).round() as usize).max(LEAST_SIDE));
        Self { normal, rightwards, upwards, center, pitch, columns, rows }
    }

    /// The middle of a pixel. Rows count from the top.
    fn point(&self, row: usize, column: usize) -> Vec3 {
        let offset = |place: usize, count: usize| self.pitch * (place as f64 + 0.5 - 0.5 * count as f64);
        let mut point = self.center;
        point[self.rightwards] += offset(column, self.columns);
        point[self.upwards] -= offset(row, self.rows);
        point
    }
}

pub(crate) struct Raster {
    pub rectangle: Rectangle,
    /// Row by row.
    pub pixels: Vec<Option<Pixel>>,
}

fn is_wound(field: &Field<'_>, point: Vec3) -> bool {
    field.problem.coils.iter().any(|coil| {
        field.problem.symmetry.images.iter().any(|image| coil.path.distance_to(image.origin(point)) == Some(0.0))
    })
}

/// What the colours and the arrows stand for.
#[derive(Clone, Copy)]
pub(crate) enum Shown<'a> {
    FluxDensity,
    CurrentDensity,
    /// The change of `B` from these parts of a field on another mesh. It has no arrows.
    ChangeFrom(&'a [Field<'a>]),
}

/// The location of each pixel of a row.
fn locations<'a>(field: &'a Field<'_>, rectangle: &Rectangle, row: usize) -> Vec<Option<Location<'a>>> {
    let mut location = None;
    let locate = |column: usize| {
        let point = rectangle.point(row, column);
        location = match location {
            Some(earlier) => field.locate_from(earlier, point),
            None => field.locations(point).next(),
        };
        location
    };
    (0..rectangle.columns).map(locate).collect()
}

fn row_of_pixels(parts: &[&Field<'_>], shown: Shown<'_>, rectangle: &Rectangle, row: usize) -> Vec<Option<Pixel>> {
    let field = parts[0];
    let in_other_mesh =
        if let Shown::ChangeFrom(others) = shown { locations(&others[0], rectangle, row) } else { Vec::new() };
    let pixel_at = |column: usize, location: Location<'_>| {
        let values: Option<Vec<Vec3>> = match shown {
            Shown::FluxDensity => Some(parts.iter().map(|part| part.b_at(location)).collect()),
            Shown::CurrentDensity => {
                field.conducts(location.patch).then(|| parts.iter().map(|part| part.j_at(location)).collect())
            }
            Shown::ChangeFrom(others) => in_other_mesh[column].map(|there| {
                parts.iter().zip(others).map(|(part, other)| part.b_at(location) - other.b_at(there)).collect()
            }),
        };
        let has_an_arrow = !matches!(shown, Shown::ChangeFrom(_));
        Pixel {
            vector: values.as_ref().filter(|_| has_an_arrow).map_or(Vec3::ZERO, |values| values[0]),
            amplitude: values.map(|values| amplitude(values.into_iter())),
            is_iron: matches!(shown, Shown::FluxDensity) && field.material(location.patch).law.is_iron(),
            region: field.mesh.patches[location.patch].region,
            is_wound: is_wound(field, rectangle.point(row, column)),
        }
    };
    let all = locations(field, rectangle, row).into_iter().enumerate();
    all.map(|(column, location)| Some(pixel_at(column, location?))).collect()
}

impl Raster {
    pub(crate) fn new(parts: &[&Field<'_>], shown: Shown<'_>, rectangle: Rectangle) -> Self {
        let pixels =
            (0..rectangle.rows).flat_map_on_threads(|row| row_of_pixels(parts, shown, &rectangle, row)).collect();
        Self { rectangle, pixels }
    }

    pub(crate) fn pixel(&self, row: usize, column: usize) -> Option<Pixel> {
        let Rectangle { rows, columns, .. } = self.rectangle;
        if row < rows && column < columns { self.pixels[row * columns + column] } else { None }
    }

    /// Red, green, blue and opacity. What lies outside the device is clear.
    fn paint(&self, row: usize, column: usize, scales: &Scales) -> [u8; 4] {
        let Some(pixel) = self.pixel(row, column) else { return [0; 4] };
        for neighbour in [self.pixel(row, column + 1), self.pixel(row + 1, column)].into_iter().flatten() {
            if neighbour.region != pixel.region {
                return OUTLINE_OF_PART;
            }
            if neighbour.is_wound != pixel.is_wound {
                return OUTLINE_OF_COIL;
            }
        }
        let Some(amplitude) = pixel.amplitude else { return WITHOUT_A_VALUE };
        let [red, green, blue] = scales.of(pixel.is_iron).colour(amplitude).map(|channel| channel as u8);
        [red, green, blue, u8::MAX]
    }

    pub(crate) fn to_png(&self, scales: &Scales) -> Vec<u8> {
        let Rectangle { rows, columns, .. } = self.rectangle;
        let mut bytes = Vec::new();
        for row in 0..rows {
            for column in 0..columns {
                bytes.extend(self.paint(row, column, scales));
            }
        }
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, columns as u32, rows as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&bytes))
            .expect("the raster has the size that its header states");
        png
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_results::samples::assert_near;

    #[test]
    fn the_first_pixel_lies_at_the_top_left() {
        let window = Bounds { min: Vec3::ZERO, max: Vec3([4.0, 1.0, 2.0]) };
        let front = Rectangle::covering(window, Vec3([0.25; 3]), 1);
        let half_pixel = 2.0 / WIDEST as f64;
        assert_near(front.point(0, 0), Vec3([half_pixel, 0.25, 2.0 - half_pixel]), 1e-12);
    }
}
