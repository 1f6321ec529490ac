//! Colours for `|B|` or `|J|`, and the bar that explains them.

use crate::chart::even_ticks;
use crate::prefixes::prefixed;
use cotree_support::text::rounded;

/// Evenly spaced. They grow darker throughout, and are light enough for dark lines.
pub(crate) const COLOURS: [[u8; 3]; 6] =
    [[250, 252, 255], [255, 240, 170], [254, 196, 90], [247, 126, 60], [220, 55, 70], [150, 25, 115]];

/// The scale ends at this quantile and not at the largest value, since the field is infinite at corners of iron.
const TOP_QUANTILE: f64 = 0.998;
/// Keeps a field that is zero everywhere from a division by zero.
const LEAST_TOP: f64 = 1e-30;
/// If this quantile lies below a tenth of the top, most of a linear picture would be blank.
const TYPICAL_QUANTILE: f64 = 0.9;
const BLANK_SHARE: f64 = 0.1;
/// The span of a logarithmic scale.
pub(crate) const DECADES: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct ColourScale {
    /// Such as `|B|`, with its SI unit.
    pub quantity: &'static str,
    pub unit: &'static str,
    pub top: f64,
    pub is_logarithmic: bool,
}

/// At a share of the way up the scale.
pub(crate) fn colour(share: f64) -> [u8; 3] {
    let place = share.clamp(0.0, 1.0) * (COLOURS.len() - 1) as f64;
    let below = (place as usize).min(COLOURS.len() - 2);
    let mixed = |channel: usize| {
        let [low, high] = [below, below + 1].map(|stop| f64::from(COLOURS[stop][channel]));
        (low + (high - low) * (place - below as f64)).round() as u8
    };
    std::array::from_fn(mixed)
}

impl ColourScale {
    /// A scale that shows most of these values well.
    pub(crate) fn fitted_to(mut values: Vec<f64>, quantity: &'static str, unit: &'static str) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let quantile = |share: f64| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0);
        let top = quantile(TOP_QUANTILE);
        Self { quantity, unit, top: top.max(LEAST_TOP), is_logarithmic: quantile(TYPICAL_QUANTILE) < BLANK_SHARE * top }
    }

    /// How far up the scale a value lies: 0 at its bottom, and 1 at its top.
    pub(crate) fn share_of(&self, value: f64) -> f64 {
        let ratio = value / self.top;
        if self.is_logarithmic { 1.0 + ratio.log10() / DECADES } else { ratio }
    }

    /// Round values, in a unit of this size.
    fn ticks(&self, size: f64) -> Vec<f64> {
        const MOST_TICKS: usize = 8;
        let top = self.top / size;
        if !self.is_logarithmic {
            return even_ticks(0.0..top, MOST_TICKS);
        }
        let powers = (top.log10() - DECADES).floor() as i32..=top.log10().floor() as i32;
        let ticks = powers.flat_map(|power| [1.0, 3.0].map(|multiple| multiple * 10_f64.powi(power)));
        ticks.filter(|tick| (0.0..=1.0).contains(&self.share_of(tick * size))).collect()
    }

    /// The bar with its title and ticks, as elements of SVG with the origin at its top left. The ticks of the other kind of scale are hidden.
    pub(crate) fn bar(&self, id: &str, height: usize) -> String {
        const WIDTH: usize = 16;
        const TICK_DIGITS: usize = 3;

        let unit = prefixed(self.unit, self.top);
        let mut svg = format!(r#"<linearGradient id="{id}" x1="0" x2="0" y1="1" y2="0">"#);
        for (number, [red, green, blue]) in COLOURS.iter().enumerate() {
            svg += &format!(
                r#"<stop offset="{}%" stop-color="rgb({red},{green},{blue})"/>"#,
                100 * number / (COLOURS.len() - 1)
            );
        }
        svg +=
            &format!(r##"</linearGradient><rect width="{WIDTH}" height="{height}" fill="url(#{id})" stroke="#888"/>"##);
        svg += &format!(r#"<text y="-12">{} in {}</text>"#, self.quantity, unit.symbol);
        for (class, is_logarithmic) in [("linear", false), ("logarithmic", true)] {
            let scale = Self { is_logarithmic, ..*self };
            let display = if is_logarithmic == self.is_logarithmic { "inline" } else { "none" };
            svg += &format!(r#"<g class="{class}" display="{display}">"#);
            for tick in scale.ticks(unit.size) {
                let level = height as f64 * (1.0 - scale.share_of(tick * unit.size));
                svg +=
                    &format!(r#"<text x="{WIDTH}" y="{level:.1}" dx="6" dy="4">{}</text>"#, rounded(tick, TICK_DIGITS));
            }
            svg += "</g>";
        }
        svg
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_singular_value_does_not_set_the_scale() {
        let mut values = vec![2.0; 10_000];
        values[17] = 1e6;
        let scale = ColourScale::fitted_to(values, "|B|", "T");
        assert_eq!([0.0, 0.8, 1e6].map(|value| colour(scale.share_of(value))), [0, 2, 5].map(|stop| COLOURS[stop]));
    }

    #[test]
    fn a_mostly_weak_field_is_shown_over_three_decades() {
        let scale = ColourScale::fitted_to([vec![1e-3; 95], vec![1.0; 5]].concat(), "|B|", "T");
        assert!((scale.share_of(0.1) - 2.0 / 3.0).abs() < 1e-12);
    }
}
