//! Parts of no thickness. They are left out, so that a sweep of a gap can pass through zero.

use crate::limits::VALID_LENGTHS;
use crate::parts;
use cotree_model::{LEAST_LENGTH, Model};
use cotree_support::Reporter;
use std::collections::HashSet;

/// Of the numbers that give a part. A smaller extent is what rounding leaves of zero.
pub(crate) const NOTHING: f64 = 1e-13;

/// Judges the extents of one part.
#[derive(Clone, Copy)]
pub(crate) struct Extents {
    /// The smallest of its numbers. The largest would not do, since a part may reach far beyond the air.
    scale: f64,
}

impl Extents {
    /// For a part that is given by these numbers.
    pub(crate) fn among(numbers: impl IntoIterator<Item = f64>) -> Self {
        let lengths = numbers.into_iter().map(f64::abs).filter(|&length| length > LEAST_LENGTH);
        Self { scale: lengths.reduce(f64::min).unwrap_or(1.0) }
    }

    pub(crate) fn is_zero(self, [low, high]: [f64; 2]) -> bool {
        (high - low).abs() <= NOTHING * self.scale.max(low.abs())
    }

    /// Whether it rises, or is zero.
    pub(crate) fn is_valid(self, ends @ [low, high]: [f64; 2]) -> bool {
        self.is_zero(ends) || VALID_LENGTHS.contains(&(high - low))
    }
}

/// Whether a range of angles is empty.
pub(crate) fn has_no_angle(angle: Option<[f64; 2]>) -> bool {
    angle.is_some_and(|ends| Extents::among([crate::arc::FULL_TURN]).is_zero(ends))
}

/// Warns of each part that is not among those `kept`, unless it is of air.
pub(crate) fn warn_of_left_out(kept: impl IntoIterator<Item = usize>, model: &Model, reporter: &Reporter) {
    let kept: HashSet<usize> = kept.into_iter().collect();
    let is_material =
        |region: &str| !region.eq_ignore_ascii_case(crate::multipatch::AIR) && model.entry_of(region).is_some();
    let regions = parts::regions(model).into_iter().enumerate();
    let left_out = regions.filter(|&(number, region)| !kept.contains(&number) && is_material(region));
    let warning = |(number, region)| (number, format!("this part of `{region}` has no thickness, and is left out"));
    parts::warn_of_each(left_out.map(warning), model, reporter);
}
