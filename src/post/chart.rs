//! Line charts as SVG.

use crate::support::escape::printable;
use crate::support::text::rounded;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::ops::Range;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub struct Series {
    pub name: String,
    /// Finite, and positive on a logarithmic axis.
    pub points: Vec<[f64; 2]>,
    /// Whether lines join the points. If not, they are drawn as rings.
    pub joined: bool,
    pub colour: usize,
}

pub struct Chart {
    pub title: String,
    pub labels: [String; 2],
    pub logarithmic: [bool; 2],
    pub series: Vec<Series>,
}

/// An axis whose values are already logarithms if it is logarithmic.
#[derive(Clone)]
struct Axis {
    range: Range<f64>,
    logarithmic: bool,
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let (low, high) =
            values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let margin =
            if high - low > 1e-9 * high.abs().max(1e-280) { 0.06 * (high - low) } else { 0.1 * high.abs().max(1e-3) };
        Self { range: low - margin..high + margin, logarithmic }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let linear = |range: Range<f64>| RangedCoordf64::from(range).key_points(hint.max_num_points());
        let Range { start, end } = self.range;
        match end - start {
            _ if !self.logarithmic => linear(start..end),
            ..0.7 => linear(10_f64.powf(start)..10_f64.powf(end)).into_iter().map(f64::log10).collect(),
            decades => {
                let multiples: &[f64] = if decades < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let powers = (start.floor() as i32..=end as i32).step_by(1 + decades as usize / 12);
                let ticks =
                    powers.flat_map(|power| multiples.iter().map(move |multiple| f64::from(power) + multiple.log10()));
                ticks.filter(|tick| self.range.contains(tick)).collect()
            }
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let is_noise = value.abs() < 1e-9 * (self.range.end - self.range.start);
        rounded(if self.logarithmic { 10_f64.powf(value) } else { value * f64::from(!is_noise) }, 10)
    }
}

/// The slope of the least-squares line through the later half of the points, where a rate shows best.
fn slope(points: &[(f64, f64)]) -> Option<f64> {
    let points = &points[points.len().saturating_sub(1) / 2..];
    let mean = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
    let (rise, run) =
        points.iter().fold((0.0, 0.0), |sums, (x, y)| (sums.0 + (x - mean) * y, sums.1 + (x - mean).powi(2)));
    Some(rise / run).filter(|slope| slope.is_finite())
}

impl Chart {
    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let scaled = |point: [f64; 2], d: usize| if self.logarithmic[d] { point[d].log10() } else { point[d] };
        let [x, y] = [0, 1].map(|d| {
            Axis::new(
                self.series.iter().flat_map(|series| &series.points).map(|&point| scaled(point, d)),
                self.logarithmic[d],
            )
        });
        let points = |series: &Series| {
            series.points.iter().map(|&point| (scaled(point, 0), scaled(point, 1))).collect::<Vec<_>>()
        };
        let name =
            |series: &Series| match slope(&points(series)).filter(|_| self.logarithmic == [true; 2] && series.joined) {
                Some(slope) => format!("{}, slope {slope:.2}", printable(&series.name)),
                None => printable(&series.name),
            };
        let legend =
            50 + 7 * self.series.iter().map(|series| name(series).chars().count()).max().unwrap_or(0).min(80) as u32;
        let root = SVGBackend::with_string(svg, (600 + legend, 400.max(60 + 18 * self.series.len() as u32)))
            .into_drawing_area();
        root.fill(&WHITE)?;
        let (plot, side) = root.split_horizontally(600);
        let mut builder = ChartBuilder::on(&plot);
        let mut chart = builder
            .caption(printable(&self.title), ("sans-serif", 19))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(76)
            .build_cartesian_2d(x, y)?;
        let [right, up] = self.labels.each_ref().map(|label| printable(label));
        chart.configure_mesh().max_light_lines(0).label_style(("sans-serif", 15)).x_desc(right).y_desc(up).draw()?;
        for (row, series) in (0..).zip(&self.series) {
            let (colour, level) = (COLOURS[series.colour % COLOURS.len()], 48 + 18 * row);
            let (radius, style) = if series.joined { (2, colour.filled()) } else { (5, colour.stroke_width(1)) };
            if series.joined {
                chart.draw_series(LineSeries::new(points(series), colour.stroke_width(2)))?;
                side.draw(&PathElement::new([(0, level), (20, level)], colour.stroke_width(2)))?;
            }
            let dots = points(series).into_iter().filter(|_| !series.joined || series.points.len() <= 60);
            chart.draw_series(dots.map(|point| Circle::new(point, radius, style)))?;
            side.draw(&Circle::new((10, level), radius, style))?;
            side.draw(&Text::new(name(series), (28, level - 6), ("sans-serif", 15)))?;
        }
        Ok(root.present()?)
    }

    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).expect("drawing into memory cannot fail");
        svg
    }
}
