//! Line charts as SVG.
//!
//! Plotters draws them, on axes that it takes to be linear. A logarithmic axis is handed the logarithms, and chooses
//! and labels its own ticks.

use crate::prefixes::{Prefixed, prefixed};
use cotree_support::escape::printable;
use cotree_support::text::rounded;
use plotters::coord::Shift;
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

/// The layout, in pixels. The legend stands to the right of the plot, with a sample and a name in each row.
mod layout {
    pub(crate) const TITLE_FONT: (&str, i32) = ("sans-serif", 19);
    pub(crate) const LABEL_FONT: (&str, i32) = ("sans-serif", 15);
    pub(crate) const PLOT_WIDTH: u32 = 600;
    pub(crate) const LEAST_HEIGHT: u32 = 400;
    pub(crate) const MARGIN: i32 = 12;
    pub(crate) const BELOW_PLOT: i32 = 44;
    pub(crate) const LEFT_OF_PLOT: i32 = 76;
    pub(crate) const LINE_WIDTH: u32 = 2;
    pub(crate) const DOT_RADIUS: i32 = 2;
    pub(crate) const BAR_WIDTH: u32 = 5;
    pub(crate) const STEM_WIDTH: u32 = 4;
    pub(crate) const RING_RADIUS: i32 = 5;
    pub(crate) const FIRST_ROW: i32 = 48;
    pub(crate) const ROW_HEIGHT: i32 = 18;
    pub(crate) const SAMPLE_LENGTH: i32 = 20;
    pub(crate) const NAME_LEFT: i32 = 28;
    /// From the middle of a row up to the top of its text.
    pub(crate) const NAME_RISE: i32 = 6;
    /// The legend's width without its names, and what each letter adds.
    pub(crate) const LEGEND_PADDING: u32 = 50;
    pub(crate) const LETTER_WIDTH: u32 = 7;
    pub(crate) const MOST_LETTERS: usize = 80;
}

/// On a line of more points than this, their dots would run together.
const MOST_DOTS: usize = 60;
/// Of more error bars than this, some are left out.
const MOST_BARS: usize = 110;
/// A difference below this share of a number is rounding.
const ROUNDING: f64 = 1e-9;

type Drawn = Result<(), Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Line,
    /// Points that are not joined, such as measurements.
    Rings,
    /// Stems from zero, as of a spectrum.
    Stems,
}

pub struct Series {
    pub name: String,
    /// Finite, and positive on a logarithmic axis.
    pub points: Vec<[f64; 2]>,
    /// For each point, how far its error bar reaches up and down. It is empty if there are no bars.
    pub errors: Vec<f64>,
    pub style: Style,
    /// Any number. Series with the same one have the same colour.
    pub colour: usize,
}

impl Series {
    pub fn new(name: impl Into<String>, points: Vec<[f64; 2]>, style: Style, colour: usize) -> Self {
        Self { name: name.into(), points, errors: Vec::new(), style, colour }
    }
}

/// The largest `|y|`.
pub(crate) fn largest(series: &[Series]) -> f64 {
    series.iter().flat_map(|series| &series.points).map(|[_, y]| y.abs()).fold(0.0, f64::max)
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub is_logarithmic: bool,
}

pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_logarithmic: false }
    }

    /// Where a value lies along the axis.
    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    /// A ruler that holds these places, with some room at both ends.
    fn ruler(&self, places: impl Iterator<Item = f64> + Clone) -> Ruler {
        /// The room, as a share of the places' spread.
        const ROOM: f64 = 0.06;
        /// Places that are all alike have no spread. Their room is a share of their size, which may be zero too.
        const ROOM_ROUND_CONSTANT: f64 = 0.1;
        const LEAST_CONSTANT: f64 = 1e-3;
        /// Below this size, the steps between ticks would underflow.
        const LEAST_SIZE: f64 = 1e-280;

        let low = places.clone().reduce(f64::min).unwrap_or(0.0);
        let high = places.reduce(f64::max).unwrap_or(0.0);
        let has_spread = high - low > ROUNDING * high.abs().max(LEAST_SIZE);
        let room = if has_spread { ROOM * (high - low) } else { ROOM_ROUND_CONSTANT * high.abs().max(LEAST_CONSTANT) };
        Ruler { range: low - room..high + room, is_logarithmic: self.is_logarithmic }
    }
}

/// The range of places along an axis, and its ticks.
#[derive(Clone)]
struct Ruler {
    range: Range<f64>,
    is_logarithmic: bool,
}

pub(crate) fn even_ticks(range: Range<f64>, most: usize) -> Vec<f64> {
    RangedCoordf64::from(range).key_points(most)
}

impl Ruler {
    fn logarithmic_ticks(&self, most: usize) -> Vec<f64> {
        /// A range of fewer decades may hold just one of 1, 2 and 5, so it gets evenly spaced values.
        const FEWEST_DECADES_FOR_MULTIPLES: f64 = 0.7;
        const FEWEST_DECADES_FOR_POWERS_ALONE: f64 = 3.0;
        const MOST_POWERS: usize = 12;

        let Range { start, end } = self.range;
        let decades = end - start;
        if decades < FEWEST_DECADES_FOR_MULTIPLES {
            let values = even_ticks(10_f64.powf(start)..10_f64.powf(end), most);
            return values.into_iter().map(f64::log10).collect();
        }
        let multiples: &[f64] = if decades < FEWEST_DECADES_FOR_POWERS_ALONE { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let stride = 1 + decades as usize / MOST_POWERS;
        let mut ticks = Vec::new();
        for power in (start.floor() as i32..=end as i32).step_by(stride) {
            ticks.extend(multiples.iter().map(|multiple| f64::from(power) + multiple.log10()));
        }
        ticks.retain(|tick| self.range.contains(tick));
        ticks
    }
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(place, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let most = hint.max_num_points();
        if self.is_logarithmic { self.logarithmic_ticks(most) } else { even_ticks(self.range(), most) }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, &place: &f64) -> String {
        /// Tells any two ticks apart, and hides their rounding.
        const DIGITS: usize = 10;
        if self.is_logarithmic {
            return rounded(10_f64.powf(place), DIGITS);
        }
        let is_zero = place.abs() < ROUNDING * (self.range.end - self.range.start);
        rounded(if is_zero { 0.0 } else { place }, DIGITS)
    }
}

/// The slope of the least-squares line through the later half of the points, where a rate shows best:
/// `Σ (x − x̄) y / Σ (x − x̄)²`.
fn late_slope(points: &[[f64; 2]]) -> Option<f64> {
    let later = &points[points.len().saturating_sub(1) / 2..];
    let mean_x = later.iter().map(|[x, _]| x).sum::<f64>() / later.len() as f64;
    let mut rise = 0.0;
    let mut run = 0.0;
    for [x, y] in later {
        rise += (x - mean_x) * y;
        run += (x - mean_x).powi(2);
    }
    let slope = rise / run;
    slope.is_finite().then_some(slope)
}

/// A series as it is drawn.
struct Trace {
    caption: String,
    /// Along the two axes.
    places: Vec<[f64; 2]>,
    /// The two ends of each error bar.
    bars: Vec<[[f64; 2]; 2]>,
    style: Style,
    colour: RGBColor,
}

impl Trace {
    fn new(chart: &Chart, series: &Series) -> Self {
        let places: Vec<[f64; 2]> = series.points.iter().map(|&[x, y]| [chart.x.place(x), chart.y.place(y)]).collect();
        let mut caption = printable(&series.name);
        let shows_rate = chart.x.is_logarithmic && chart.y.is_logarithmic && series.style == Style::Line;
        if shows_rate && let Some(slope) = late_slope(&places) {
            caption += &format!(", slope {slope:.2}");
        }
        let bar = |(&[x, y], error): (&[f64; 2], &f64)| {
            [y - error, y + error].map(|end| [chart.x.place(x), chart.y.place(end)])
        };
        let bars = series.points.iter().zip(&series.errors).map(bar).collect();
        Self { caption, places, bars, style: series.style, colour: COLOURS[series.colour % COLOURS.len()] }
    }

    fn coordinates(&self) -> impl Iterator<Item = (f64, f64)> {
        self.places.iter().map(|&[x, y]| (x, y))
    }

    fn stroke(&self) -> ShapeStyle {
        self.colour.stroke_width(layout::LINE_WIDTH)
    }

    fn mark<Coordinate>(&self, center: Coordinate) -> Circle<Coordinate, i32> {
        match self.style {
            Style::Line | Style::Stems => Circle::new(center, layout::DOT_RADIUS, self.colour.filled()),
            Style::Rings => Circle::new(center, layout::RING_RADIUS, self.colour.stroke_width(1)),
        }
    }

    fn draw_in_plot(&self, plot: &mut ChartContext<'_, SVGBackend<'_>, Cartesian2d<Ruler, Ruler>>) -> Drawn {
        if self.style == Style::Line {
            plot.draw_series(LineSeries::new(self.coordinates(), self.stroke()))?;
        }
        if self.style == Style::Stems {
            let stem =
                |(x, y): (f64, f64)| PathElement::new([(x, 0.0), (x, y)], self.colour.stroke_width(layout::STEM_WIDTH));
            plot.draw_series(self.coordinates().map(stem))?;
        }
        let thinned = self.bars.iter().step_by(self.bars.len().div_ceil(MOST_BARS).max(1));
        let bar = |&[[x, low], [_, high]]: &[[f64; 2]; 2]| {
            ErrorBar::new_vertical(x, low, 0.5 * (low + high), high, self.colour.filled(), layout::BAR_WIDTH)
        };
        plot.draw_series(thinned.map(bar))?;
        if self.style == Style::Rings || self.places.len() <= MOST_DOTS {
            plot.draw_series(self.coordinates().map(|center| self.mark(center)))?;
        }
        Ok(())
    }

    fn draw_in_legend(&self, legend: &Area<'_>, row: i32) -> Drawn {
        let level = layout::FIRST_ROW + layout::ROW_HEIGHT * row;
        if self.style == Style::Line {
            legend.draw(&PathElement::new([(0, level), (layout::SAMPLE_LENGTH, level)], self.stroke()))?;
        }
        legend.draw(&self.mark((layout::SAMPLE_LENGTH / 2, level)))?;
        let corner = (layout::NAME_LEFT, level - layout::NAME_RISE);
        legend.draw(&Text::new(self.caption.as_str(), corner, layout::LABEL_FONT))?;
        Ok(())
    }
}

/// The width and height that leave room for the legend.
fn picture_size(traces: &[Trace]) -> (u32, u32) {
    let longest_caption = traces.iter().map(|trace| trace.caption.chars().count()).max().unwrap_or(0);
    let legend_width = layout::LEGEND_PADDING + layout::LETTER_WIDTH * longest_caption.min(layout::MOST_LETTERS) as u32;
    let legend_height = layout::FIRST_ROW + layout::ROW_HEIGHT * traces.len() as i32 + layout::MARGIN;
    (layout::PLOT_WIDTH + legend_width, layout::LEAST_HEIGHT.max(legend_height as u32))
}

impl Chart {
    fn draw(&self, svg: &mut String) -> Drawn {
        let traces: Vec<Trace> = self.series.iter().map(|series| Trace::new(self, series)).collect();
        let places = traces.iter().flat_map(|trace| trace.places.iter().chain(trace.bars.iter().flatten()));
        let x_ruler = self.x.ruler(places.clone().map(|&[x, _]| x));
        let zero = traces.iter().any(|trace| trace.style == Style::Stems).then_some(0.0);
        let y_ruler = self.y.ruler(places.map(|&[_, y]| y).chain(zero));

        let picture = SVGBackend::with_string(svg, picture_size(&traces)).into_drawing_area();
        picture.fill(&WHITE)?;
        let (plot_area, legend) = picture.split_horizontally(layout::PLOT_WIDTH);
        let mut plot = ChartBuilder::on(&plot_area)
            .caption(printable(&self.title), layout::TITLE_FONT)
            .margin(layout::MARGIN)
            .x_label_area_size(layout::BELOW_PLOT)
            .y_label_area_size(layout::LEFT_OF_PLOT)
            .build_cartesian_2d(x_ruler, y_ruler)?;
        plot.configure_mesh()
            .max_light_lines(0)
            .label_style(layout::LABEL_FONT)
            .x_desc(printable(&self.x.label))
            .y_desc(printable(&self.y.label))
            .draw()?;
        for (row, trace) in (0..).zip(&traces) {
            trace.draw_in_plot(&mut plot)?;
            if !trace.caption.is_empty() {
                trace.draw_in_legend(&legend, row)?;
            }
        }
        picture.present()?;
        Ok(())
    }

    /// With the values in the `unit` that suits them, which the label of their axis then names.
    pub fn in_unit(mut self, unit: &str) -> Self {
        let Prefixed { symbol, size } = prefixed(unit, largest(&self.series));
        for series in &mut self.series {
            series.points.iter_mut().map(|[_, y]| y).chain(&mut series.errors).for_each(|value| *value /= size);
        }
        if !symbol.is_empty() {
            self.y.label += &format!(" in {symbol}");
        }
        self
    }

    pub fn to_svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).expect("drawing into memory cannot fail");
        svg
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logarithmic() -> Axis {
        Axis { label: String::new(), is_logarithmic: true }
    }

    fn tick_labels(low: f64, high: f64) -> Vec<String> {
        let ruler = logarithmic().ruler([low.log10(), high.log10()].into_iter());
        ruler.key_points(10).iter().map(|tick| ruler.format_ext(tick)).collect()
    }

    #[test]
    fn the_legend_gives_the_rate_that_a_line_ends_with() {
        let points = vec![[1.0, 1.0], [2.0, 1.0], [4.0, 1.0], [8.0, 0.125], [16.0, 0.015625]];
        let series = vec![Series::new("error", points, Style::Line, 0)];
        let chart = Chart { title: String::new(), x: logarithmic(), y: logarithmic(), series };
        assert!(chart.to_svg().contains("error, slope -3.00"));
        assert_eq!(late_slope(&[[1.0, 2.0]]), None);
    }

    #[test]
    fn logarithmic_ticks_are_round_numbers() {
        assert_eq!(tick_labels(1.0, 20.0), ["1", "2", "5", "10", "20"]);
        assert_eq!(tick_labels(0.01, 100.0), ["0.01", "0.1", "1", "10", "100"]);
    }

    #[test]
    fn a_constant_gets_a_range_round_it() {
        for constant in [0.0, -7.0, 1e-300] {
            let Range { start, end } = logarithmic().ruler([constant; 2].into_iter()).range;
            assert!(start < constant && constant < end);
        }
    }
}
