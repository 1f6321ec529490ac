//! One slice as SVG: its colours, lines and outlines, between axes and beside the colour bar.

use super::raster::Raster;
use super::rectangle::{Place, Rectangle, WIDEST};
use super::tile::{Segment, Tile};
use crate::chart::even_ticks;
use crate::colour_scale::ColourScale;
use base64::Engine;
use cotree_model::Unit;
use cotree_results::answers::AXES;
use cotree_support::text::rounded;
use std::fmt::Write;

// In pixels.
const LEFT: usize = 70;
const ABOVE: usize = 34;
const BELOW: usize = 48;
const BEFORE_BAR: usize = 24;
const WIDTH_OF_BAR: usize = 110;
pub(crate) const WIDEST_PANEL: usize = LEFT + WIDEST + BEFORE_BAR + WIDTH_OF_BAR;
/// A flat panel still has this much room for its bar.
const LEAST_HEIGHT: usize = 160;
pub(crate) const PIXELS_PER_TICK: usize = 60;
/// Of a coordinate.
const DIGITS: usize = 6;

const STYLE_OF_LINES: &str = r##"stroke="#14285a" stroke-width="0.8""##;
const STYLE_OF_OUTLINES: &str = r#"stroke="black" stroke-width="1.2""#;
const STYLE_OF_COILS: &str = r##"stroke="#008a4b" stroke-width="1.6""##;

/// What shows the field's direction.
pub(crate) enum Lines {
    /// For each tile.
    Contours(Vec<Vec<Segment>>),
    Streamlines(Vec<Vec<Place>>),
    Arrows(Vec<Vec<Place>>),
    None,
}

pub(crate) struct Panel {
    pub tiles: Vec<Tile>,
    pub raster: Raster,
    pub lines: Lines,
    /// The outlines of the wound coils.
    pub coils: Vec<Segment>,
}

/// Its stroke keeps its width when it is zoomed.
fn path<Line: AsRef<[Place]>>(id: &str, lines: &[Line]) -> String {
    let mut svg = format!(r#"<path id="{id}" vector-effect="non-scaling-stroke" d=""#);
    for line in lines {
        for (place, [x, y]) in line.as_ref().iter().enumerate() {
            let _ = write!(svg, "{}{x:.2} {y:.2}", if place == 0 { 'M' } else { ' ' });
        }
    }
    svg + r#""/>"#
}

/// The ticks along one side, each with its distance in pixels from that side's low end.
fn ticks(rectangle: &Rectangle, axis: usize, pixels: usize, unit: Unit) -> Vec<(f64, String)> {
    /// Beside the range, this much is the rounding of a tick at zero.
    const NOISE: f64 = 1e-9;
    let length = rectangle.pitch * pixels as f64 / unit.metres();
    let low = rectangle.center[axis] / unit.metres() - 0.5 * length;
    let values = even_ticks(low..low + length, (pixels / PIXELS_PER_TICK).max(2));
    let label = |value: f64| rounded(if value.abs() < NOISE * length { 0.0 } else { value }, DIGITS);
    values.into_iter().map(|value| ((value - low) / length * pixels as f64, label(value))).collect()
}

fn axes(rectangle: &Rectangle, unit: Unit) -> String {
    let Rectangle { rightwards, upwards, rows, columns, .. } = *rectangle;
    let mut svg = format!(r#"<rect width="{columns}" height="{rows}" fill="none" stroke="black"/><g class="ticks">"#);
    for (x, label) in ticks(rectangle, rightwards, columns, unit) {
        svg += &format!(
            r#"<path d="M{x:.1} {rows}v5" stroke="black"/><text x="{x:.1}" y="{rows}" dy="19" text-anchor="middle">{label}</text>"#
        );
    }
    for (height, label) in ticks(rectangle, upwards, rows, unit) {
        let y = rows as f64 - height;
        svg += &format!(
            r#"<path d="M0 {y:.1}h-5" stroke="black"/><text x="-8" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#
        );
    }
    let [right, up] = [rightwards, upwards].map(|axis| format!("{} in {}", AXES[axis], unit.symbol()));
    svg += &format!(r#"</g><text x="{}" y="{rows}" dy="38" text-anchor="middle">{right}</text>"#, columns / 2);
    svg + &format!(r#"<text transform="translate(-54 {})rotate(-90)" text-anchor="middle">{up}</text>"#, rows / 2)
}

impl Panel {
    pub(crate) fn height(&self) -> usize {
        ABOVE + self.raster.rectangle.rows.max(LEAST_HEIGHT) + BELOW
    }

    /// Segments of each tile, in all its copies.
    fn in_copies<'a>(&self, id: &str, of_tiles: impl Iterator<Item = &'a Vec<Segment>>) -> String {
        let mut svg = String::new();
        for (number, (tile, segments)) in self.tiles.iter().zip(of_tiles).enumerate() {
            svg += &path(&format!("{id}{number}"), segments);
            // The first copy is the tile itself.
            for copy in &tile.copies[1..] {
                let matrix = copy.matrix.map(|entry| format!("{entry:.8}")).join(" ");
                svg += &format!(r##"<use href="#{id}{number}" transform="matrix({matrix})"/>"##);
            }
        }
        svg
    }

    fn drawing(&self, id: &str) -> String {
        let lines = match &self.lines {
            Lines::Contours(of_tiles) => self.in_copies(&format!("{id}-lines"), of_tiles.iter()),
            Lines::Streamlines(lines) | Lines::Arrows(lines) => path(&format!("{id}-lines"), lines),
            Lines::None => String::new(),
        };
        let outlines = self.in_copies(&format!("{id}-outlines"), self.tiles.iter().map(|tile| &tile.outlines));
        let coils = path(&format!("{id}-coils"), &self.coils);
        format!(
            r#"<g class="drawing" fill="none" stroke-linecap="round"><g class="flux-lines" {STYLE_OF_LINES}>{lines}</g><g {STYLE_OF_OUTLINES}>{outlines}</g><g {STYLE_OF_COILS}>{coils}</g></g>"#
        )
    }

    /// `id` tells its elements from those of other panels.
    pub(crate) fn to_svg(&self, id: &str, scale: &ColourScale, unit: Unit) -> String {
        let rectangle @ Rectangle { normal, center, rows, columns, .. } = self.raster.rectangle;
        let [width, height] = [LEFT + columns + BEFORE_BAR + WIDTH_OF_BAR, self.height()];
        let level = rounded(center[normal] / unit.metres(), 4);
        let image = base64::engine::general_purpose::STANDARD.encode(self.raster.to_png(scale));
        let size = format!(r#"width="{columns}" height="{rows}""#);
        [
            format!(r#"<svg width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">"#),
            format!(r#"<g transform="translate({LEFT} {ABOVE})">"#),
            format!(r#"<text y="-12" font-weight="bold">{} = {level} {}</text>"#, AXES[normal], unit.symbol()),
            format!(r#"<svg class="viewport" {size}><image {size} href="data:image/png;base64,{image}"/>{}</svg>"#, self.drawing(id)),
            axes(&rectangle, unit),
            format!(r#"<g transform="translate({})">{}</g>"#, columns + BEFORE_BAR, scale.bar(&format!("{id}-bar"), rows.max(LEAST_HEIGHT))),
            "</g></svg>\n".to_owned(),
        ]
        .concat()
    }
}
