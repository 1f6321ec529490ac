//! How deep a changing field reaches into a conductor:
//!
//! ```text
//! δ = √(2 τ ν / σ)
//! ```
//!
//! `τ` is the time in which the field changes: `1 / ω` for a sine.

use crate::course::time_scale_between;
use crate::material::{MU_0, Region};
use crate::model::Model;
use crate::signals::{Extents, Signals};
use crate::time::JUST_BEFORE;
use cotree_support::Result;

/// `τ`. In a transient it is the shortest time in which a source rises, or from its start or a kink to a report.
/// In a periodic case, the times between kinks and `1 / ω` take the place of the latter. It is infinite if nothing changes.
pub fn time_scale(model: &Model, extent_of: &Extents<'_>) -> Result<f64> {
    if !model.analysis.is_transient() {
        return Ok(1.0 / model.analysis.angular_frequency());
    }
    let signals = Signals::new(model, extent_of)?;
    let mut shortest = signals.shortest_rise();
    if let Some(period) = model.analysis.period() {
        let kinks = [&[0.0], &signals.kinks[..], &[period]].concat();
        return Ok(shortest.min(time_scale_between(&kinks, period)).min(period / std::f64::consts::TAU));
    }
    for &time in model.analysis.times().iter().filter(|&&time| time > 0.0) {
        let earlier_kinks = signals.kinks.partition_point(|&kink| kink < time * (1.0 - JUST_BEFORE));
        let last_kink = signals.kinks[..earlier_kinks].last().copied().unwrap_or(0.0);
        shortest = shortest.min(time - last_kink);
    }
    Ok(shortest)
}

/// `δ` of a region, in metres. It is infinite in one that does not conduct.
pub fn depth_in(region: &Region, time_scale: f64) -> f64 {
    /// Saturating steel is taken to have this relative permeability.
    const PERMEABILITY_OF_STEEL: f64 = 1000.0;
    let reluctivity = region.law.least_reluctivity().unwrap_or(1.0 / (MU_0 * PERMEABILITY_OF_STEEL));
    Some(depth(time_scale, reluctivity, region.conductivity)).filter(|&depth| depth > 0.0).unwrap_or(f64::INFINITY)
}

/// `δ`, in metres.
pub fn depth(time_scale: f64, reluctivity: f64, conductivity: f64) -> f64 {
    (2.0 * time_scale * reluctivity / conductivity).sqrt()
}
