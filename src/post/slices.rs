//! A picture of `|B|` on three planes through the device, as SVG.

use super::Field;
use crate::case::coil::Path;
use crate::spline::indices;
use crate::support::escape::xml;
use crate::support::text::rounded;
use crate::{Bounds, PatchId, Vec3};
use base64::Engine;
use rayon::prelude::*;

/// The side of a panel on the page, and of its raster.
const PANEL: usize = 280;
const PIXELS: usize = 420;
const MARGIN: usize = 20;
/// Evenly spaced colours of Viridis (van der Walt and Smith, CC0).
const COLOURS: [[u8; 3]; 5] = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/// The patch and `|B|` at a pixel within the mesh.
type Pixel = Option<(PatchId, f64)>;

fn outline(field: &Field<'_>, id: PatchId) -> impl Iterator<Item = Vec3> {
    let map = &field.mesh.patches[id].map;
    let steps = if map.points.len() == 8 { 1 } else { 6 };
    indices([steps + 1; 3]).map(move |index| map.at(index.map(|k| k as f64 / steps as f64)).position)
}

/// What to show: the parts and coils with some air around them, or else everything.
fn window(field: &Field<'_>) -> Bounds {
    let (mesh, problem) = (field.mesh, field.problem);
    let whole = |points: Vec<Vec3>| {
        Bounds::around(problem.symmetry.images.iter().flat_map(|image| points.iter().map(|&point| image.place(point))))
    };
    let is_part = |&id: &PatchId| mesh.regions[mesh.patches[id].region].name != "air";
    let mut parts: Vec<Vec3> = mesh.ids().filter(is_part).flat_map(|id| outline(field, id)).collect();
    for coil in &problem.coils {
        if let Path::Wound(winding) = &coil.path {
            let Bounds { min, max } = winding.bounds(winding.radii[1]);
            parts.extend([min, max]);
        }
    }
    let all = whole(mesh.ids().flat_map(|id| outline(field, id)).collect());
    if parts.is_empty() {
        return all;
    }
    let parts = whole(parts);
    let near = parts.grown(0.08 * parts.diagonal());
    Bounds { min: Vec3::from_fn(|d| near.min[d].max(all.min[d])), max: Vec3::from_fn(|d| near.max[d].min(all.max[d])) }
}

struct Slice {
    normal: usize,
    /// Rightwards and upwards.
    axes: [usize; 2],
    side: f64,
    pixels: Vec<Pixel>,
}

impl Slice {
    fn new(field: &Field<'_>, window: Bounds, center: Vec3, normal: usize) -> Self {
        let (axes, size) = (crate::spline::Side::new(normal, false).tangents(), window.max - window.min);
        let side = size[axes[0]].max(size[axes[1]]);
        let pixel = |index: usize| {
            let (mut point, offset) = (window.center(), |k: usize| side * ((k as f64 + 0.5) / PIXELS as f64 - 0.5));
            point[normal] = center[normal];
            point[axes[0]] += offset(index % PIXELS);
            point[axes[1]] -= offset(index / PIXELS);
            field.b_at(point).next().map(|(id, b)| (id, b.norm()))
        };
        Self { normal, axes, side, pixels: (0..PIXELS * PIXELS).into_par_iter().map(pixel).collect() }
    }

    /// Lines between patches are faint, and those between regions strong.
    fn to_png(&self, field: &Field<'_>, scale: &Scale) -> Vec<u8> {
        let paint = |(index, pixel): (usize, &Pixel)| {
            let Some((id, value)) = *pixel else { return [0; 4] };
            let after = [(index % PIXELS + 1 < PIXELS).then_some(index + 1), Some(index + PIXELS)];
            let others = after.into_iter().filter_map(|index| Some((*self.pixels.get(index?)?)?.0));
            let contrast = |other: PatchId| {
                if field.mesh.patches[other].region != field.mesh.patches[id].region {
                    0.9
                } else {
                    0.25 * f64::from(other != id)
                }
            };
            let white = others.map(contrast).fold(0.0, f64::max);
            let [red, green, blue] = scale.colour(value).map(|channel| (channel + white * (255.0 - channel)) as u8);
            [red, green, blue, 255]
        };
        let (mut bytes, rgba): (Vec<u8>, Vec<u8>) =
            (Vec::new(), self.pixels.iter().enumerate().flat_map(paint).collect());
        let mut encoder = png::Encoder::new(&mut bytes, PIXELS as u32, PIXELS as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&rgba))
            .expect("the raster has the size that its header states");
        bytes
    }
}

/// Linear, or over three decades where most of the picture would be dark.
struct Scale {
    top: f64,
    logarithmic: bool,
}

impl Scale {
    fn new(slices: &[Slice]) -> Self {
        let mut values: Vec<f64> =
            slices.iter().flat_map(|slice| slice.pixels.iter().flatten()).map(|pixel| pixel.1).collect();
        values.sort_by(f64::total_cmp);
        let quantile = |share: f64| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0);
        Self { top: quantile(0.998).max(1e-300), logarithmic: quantile(0.5) < 0.05 * quantile(0.998) }
    }

    fn value(&self, share: f64) -> f64 {
        self.top * if self.logarithmic { 1e3_f64.powf(share - 1.0) } else { share }
    }

    fn colour(&self, value: f64) -> [f64; 3] {
        let share = if self.logarithmic { 1.0 + (value / self.top).log10() / 3.0 } else { value / self.top };
        let place = share.clamp(0.0, 1.0 - 1e-9) * (COLOURS.len() - 1) as f64;
        std::array::from_fn(|c| {
            f64::from(COLOURS[place as usize][c]) * (1.0 - place.fract())
                + f64::from(COLOURS[place as usize + 1][c]) * place.fract()
        })
    }

    fn to_svg(&self, left: usize, top: usize) -> String {
        let stop = |(k, [red, green, blue]): (usize, [u8; 3])| {
            format!("<stop offset=\"{}%\" stop-color=\"rgb({red},{green},{blue})\"/>", 25 * k)
        };
        let tick = |k: usize| {
            format!(
                "<text x=\"{}\" y=\"{}\">{}</text>",
                left + 22,
                top + PANEL + 4 - k * PANEL / 3,
                rounded(self.value(k as f64 / 3.0), 3)
            )
        };
        format!(
            "<linearGradient id=\"scale\" x1=\"0\" x2=\"0\" y1=\"1\" y2=\"0\">{}</linearGradient>\n\
             <rect x=\"{left}\" y=\"{top}\" width=\"16\" height=\"{PANEL}\" fill=\"url(#scale)\"/>\n\
             <text x=\"{left}\" y=\"{}\">|B| in T</text>{}\n",
            COLOURS.into_iter().enumerate().map(stop).collect::<String>(),
            top - 14,
            (0..4).map(tick).collect::<String>()
        )
    }
}

/// The planes meet in `center`, in metres, or else in the middle of the device.
pub fn draw(field: &Field<'_>, center: Option<Vec3>) -> String {
    let (window, unit) = (window(field), field.problem.case.keys.geometry.unit);
    // Rounding must not leave the middle of a symmetric device a hair off its planes.
    let middle = Vec3(window.center().0.map(|c| if c.abs() < 1e-9 * window.diagonal() { 0.0 } else { c }));
    let center = center.unwrap_or(middle);
    let slices = [1, 0, 2].map(|normal| Slice::new(field, window, center, normal));
    let (scale, length) =
        (Scale::new(&slices), |metres: f64| format!("{} {}", rounded(metres / unit.metres(), 4), unit.symbol()));
    let (width, height, top) = (3 * (PANEL + MARGIN) + 110, PANEL + 86, 34);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    for (number, slice) in slices.iter().enumerate() {
        let (left, [normal, right, up]) = (
            MARGIN + number * (PANEL + MARGIN),
            [slice.normal, slice.axes[0], slice.axes[1]].map(|d| ["x", "y", "z"][d]),
        );
        let image = base64::engine::general_purpose::STANDARD.encode(slice.to_png(field, &scale));
        svg += &format!("<text x=\"{left}\" y=\"{}\">{normal} = {}</text>\n", top - 14, length(center[slice.normal]));
        svg += &format!(
            "<image x=\"{left}\" y=\"{top}\" width=\"{PANEL}\" height=\"{PANEL}\" href=\"data:image/png;base64,{image}\"/>\n"
        );
        svg += &format!(
            "<text x=\"{left}\" y=\"{}\" fill=\"#555\">{right} right, {up} up; {} across</text>\n",
            top + PANEL + 18,
            length(slice.side)
        );
    }
    let regions: Vec<&str> = field.mesh.regions.iter().take(8).map(|region| region.name.as_str()).collect();
    svg += &format!(
        "<text x=\"{MARGIN}\" y=\"{}\" fill=\"#555\">Faint lines part patches, and strong ones regions: {}</text>\n",
        height - 12,
        xml(&regions.join(", "))
    );
    svg + &scale.to_svg(MARGIN + 3 * (PANEL + MARGIN), top) + "</svg>\n"
}
