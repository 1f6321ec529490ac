//! How deep a changing field reaches into a conductor:
//!
//! ```text
//! δ = √(2 τ ν / σ)
//! ```
//!
//! `τ` is the time in which the field changes: `1 / ω` for a sine.

use super::Case;
use super::signals::{Extents, Signals};
use super::time::JUST_BEFORE;
use crate::Result;

/// `τ`. In a transient it is the shortest time in which a source rises, or from its start or a kink to a report.
/// It is infinite if nothing changes.
pub fn time_scale(case: &Case, extent_of: &Extents<'_>) -> Result<f64> {
    let Some(transient) = &case.keys.transient else { return Ok(1.0 / case.keys.angular_frequency()) };
    let signals = Signals::new(case, extent_of)?;
    let mut shortest = signals.shortest_rise();
    for &time in transient.times.iter().filter(|&&time| time > 0.0) {
        let earlier_kinks = signals.kinks.partition_point(|&kink| kink < time * (1.0 - JUST_BEFORE));
        let last_kink = signals.kinks[..earlier_kinks].last().copied().unwrap_or(0.0);
        shortest = shortest.min(time - last_kink);
    }
    Ok(shortest)
}

/// `δ`, in metres.
pub fn depth(time_scale: f64, reluctivity: f64, conductivity: f64) -> f64 {
    (2.0 * time_scale * reluctivity / conductivity).sqrt()
}
