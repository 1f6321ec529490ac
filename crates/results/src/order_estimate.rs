//! The error on tetrahedra, from the answers on two levels whose lower one has at least the degree 2.
//!
//! The elements of the first levels differ only in their order `k`. The error from the edges of iron then falls as `k⁻ˢ`, and from
//! `k = 3` to 4 by about half. So what is left of it is `t` times the last change `d`. With the energy's relative change `w`,
//!
//! ```text
//! error = t d + 0.6 w |x|        t = 1 / ((k / (k − 1))ˢ − 1) on one mesh, and 1 if the mesh has changed
//! ```
//!
//! The second term stands for errors that have cancelled in `d`, as in the [early estimate](crate::early_estimate). In
//! steel that saturates, errors can cancel in the energy too. So `w` is then at least the relative change of the flux linkages.
//!
//! The shares were fitted to devices of `scripts/random_solids.py`. `make check-estimates` checks them on others.

use crate::answers::{Answer, Convergence, Number, Step};
use crate::selection::SMALL_SHARE;
use crate::{Reference, Report};
use std::collections::HashMap;

/// `s`, which makes `t` 1 at `k = 4`.
const EXPONENT: f64 = 2.41;
const SHARE_OF_ENERGY_CHANGE: f64 = 0.6;
/// A value at a point or a peak may rest on a few elements.
const MARGIN_FOR_POINTS: f64 = 1.5;
/// Degree 1 is too far off to tell anything of the next.
const LOWEST_DEGREE: usize = 2;

pub(crate) struct OrderEstimate {
    /// `w`
    change_of_energy: f64,
    /// `t`
    tail: f64,
}

/// `Σ |Δψ| / Σ |ψ|`, if any coil links a flux.
fn change_of_linkages(report: &Report, below: &Reference, instant: Option<usize>) -> Option<f64> {
    let is_a_linkage = |answer: &&Answer| answer.path.0.contains(&Step::Key("flux_linkage"));
    let (mut change, mut size) = (0.0, 0.0);
    for linkage in report.answers.iter().filter(is_a_linkage).filter(|answer| answer.instant() == instant) {
        change += (linkage.value.as_vector() - below.value_of(linkage).ok()?.as_vector()).norm();
        size += linkage.value.size().max(SMALL_SHARE * linkage.natural_scale);
    }
    (size > 0.0).then(|| change / size)
}

impl OrderEstimate {
    /// By the [instant](Answer::instant) of the energy. It is empty unless the rule applies to these meshes. `others` ascend in fineness.
    pub(crate) fn at_each_instant(report: &Report, others: &[Reference]) -> HashMap<Option<usize>, Self> {
        let is_just_below = |below: &&Reference| {
            below.tetrahedra.is_some() && below.degree >= LOWEST_DEGREE && below.degree + 1 == report.degree
        };
        let suits = report.tetrahedra.is_some() && !report.has_fronts;
        let Some(below) = others.last().filter(is_just_below).filter(|_| suits) else { return HashMap::new() };
        let order = report.degree as f64 + 1.0;
        let on_one_mesh = ((order / (order - 1.0)).powf(EXPONENT) - 1.0).recip();
        let tail = if below.tetrahedra == report.tetrahedra { on_one_mesh } else { 1.0 };
        let from_energy = |energy: &Answer| {
            let change = (energy.value.as_vector() - below.value_of(energy).ok()?.as_vector()).norm();
            let size = energy.value.size();
            let of_linkages = (report.newton_steps > 0).then(|| change_of_linkages(report, below, energy.instant()));
            let change_of_energy = f64::max(change / size, of_linkages.flatten().unwrap_or(0.0));
            (size > 0.0).then(|| (energy.instant(), Self { change_of_energy, tail }))
        };
        let is_an_energy =
            |answer: &&Answer| answer.path.0.last() == Some(&Step::Key("energy")) && answer.remark.is_none();
        report.answers.iter().filter(is_an_energy).filter_map(from_energy).collect()
    }

    /// From an answer's values, which ascend in fineness. Nothing, if it does not converge as the energy does.
    pub(crate) fn error_of(&self, answer: &Answer, sequence: &[Number]) -> Option<f64> {
        let margin = match answer.convergence {
            Convergence::Slow => return None,
            Convergence::Regular => 1.0,
            Convergence::Pointwise | Convergence::Erratic => MARGIN_FOR_POINTS,
        };
        let [below, finest] = sequence.last_chunk()?;
        let size = answer.value.size();
        // Neither the shape, nor what the sources alone give, nor what symmetry forbids shares the error of the field.
        let is_apart = answer.is_a_volume() || answer.is_nearly_known || size <= answer.least_uncertainty();
        let change = (finest.as_vector() - below.as_vector()).norm();
        let own = answer.exposed_size_after(change / self.change_of_energy);
        let exposed = if is_apart { 0.0 } else { own.max(SMALL_SHARE * answer.natural_scale) };
        Some(margin * (self.tail * change + SHARE_OF_ENERGY_CHANGE * self.change_of_energy * exposed))
    }
}
