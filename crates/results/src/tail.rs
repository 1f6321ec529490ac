//! What is left of a geometric series after its last change, which all estimates of the error build on.

/// Bounds `r / (1 − r)`. Changes that do not fall at all are noise, and no trend.
pub(crate) const LONGEST_TAIL: f64 = 3.0;
/// The factor on the fastest believable rate, for a sequence that turns round or that is known to be erratic or slow.
pub(crate) const CAUTION: f64 = 2.0;

/// `r / (1 − r)`, for the rate `r = last / before`.
pub(crate) fn tail(before: f64, last: f64) -> f64 {
    if last < before { (last / (before - last)).min(LONGEST_TAIL) } else { LONGEST_TAIL }
}
