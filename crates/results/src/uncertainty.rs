//! How far each answer may be from the exact solution of the model, by comparing meshes.
//!
//! If the errors on a sequence of meshes fall by the factor `r` at each step, then the last change `d` leaves
//!
//! ```text
//! error = d (r + r² + …) = d r / (1 − r)
//! ```
//!
//! and `r` is the ratio of the last two changes. We never state less than `d` itself. Nor less than a share of the change
//! before, since two meshes may agree by chance. Where a sequence turns round, errors of opposite sign may
//! cancel, so its last change is believed still less.
//!
//! The shares were fitted to bodies of revolution and plane models on levels 1 to 8.
//!
//! Degrees 1, 2 and 3 [have a rule of their own](crate::early_estimate), since most 3D devices should end there. [So have tetrahedra](crate::order_estimate).

use crate::answers::{Answer, Convergence, Number, Remark, Step};
use crate::early_estimate::EarlyEstimate;
use crate::order_estimate::OrderEstimate;
use crate::tail::{CAUTION, LONGEST_TAIL, tail};
use crate::{Reference, Report};
use cotree_support::{Result, refuse};
use serde_json::Value;
use std::collections::HashMap;

/// With only one other mesh, nothing is known of the rate.
const FACTOR_FOR_A_PAIR: f64 = 2.0;
/// Up to an edge of iron the pressure grows as `s^(−2/3)`, so its integral converges as the cube root of the smallest element.
/// That shrinks to 0.6 at each level, which gives `r = 0.84`. A quick error may hide this one, so it is taken whatever is seen.
const SLOW_TAIL: f64 = 6.0;

/// No error is believed to fall faster than this from one mesh to the next.
const FASTEST_RATE: f64 = 0.125;
/// The error from the edges of iron only halves, and may hide behind a quicker one.
const FASTEST_RATE_WITH_IRON: f64 = 0.25;
/// But degree 1 is far worse than the trend of the higher ones.
const FASTEST_RATE_FROM_DEGREE_1: f64 = 0.0625;
/// A last change that goes the same way has taken this share of itself off the error that may be hidden.
const SHARE_THAT_IS_BELIEVED: f64 = 0.5;
/// Changes that turn round and fall by less than this ratio show no trend.
const RATIO_OF_NOISE: f64 = 1.0 / 3.0;
/// Where a front of saturation runs through the elements, one mesh need not be better than the last.
const FASTEST_RATE_WITH_FRONTS: f64 = 1.0;

/// An erratic answer can stall for several levels. Its noise is below this share of it over the square of the degree.
const NOISE_OF_ERRATIC: f64 = 0.02;
/// The quadrature of the integrals over the sources is this accurate, and no mesh changes it.
const FLOOR: f64 = 3e-5;
/// The same for what cancels in an answer.
const FLOOR_OF_GROSS: f64 = 6e-7;
/// An answer is zero if it cannot be told from that, and this share of what cancels in it could be.
const ZERO_SHARE: f64 = 1e-4;

/// The error of the last of some values, which ascend in fineness.
fn error_of_last(values: &[Number], convergence: Convergence, fastest_rate: f64) -> f64 {
    let mut changes = values.windows(2).rev().map(|pair| pair[1].as_vector() - pair[0].as_vector());
    let last = changes.next().expect("there is another report");
    let Some(before) = changes.next() else {
        return last.norm() * if convergence == Convergence::Slow { SLOW_TAIL } else { FACTOR_FOR_A_PAIR };
    };
    let turns_round = last.dot(before) < 0.0;
    let [last, before] = [last.norm(), before.norm()];
    let factor = if convergence == Convergence::Slow {
        SLOW_TAIL
    } else if turns_round && last >= RATIO_OF_NOISE * before {
        LONGEST_TAIL
    } else {
        tail(before, last).max(1.0)
    };
    // Degree 1 lies so far off the trend that its side of it tells nothing.
    let is_suspect = turns_round && fastest_rate > FASTEST_RATE_FROM_DEGREE_1;
    let is_irregular = matches!(convergence, Convergence::Erratic | Convergence::Slow);
    let hidden = if is_suspect || is_irregular {
        (CAUTION * fastest_rate).min(1.0) * before
    } else if convergence == Convergence::Pointwise {
        // The error at a point changes its sign from mesh to mesh, so the last change may have added to it.
        fastest_rate * before
    } else {
        fastest_rate * before - SHARE_THAT_IS_BELIEVED * last
    };
    f64::max(factor * last, hidden)
}

/// `others` ascend in fineness, and the report's own mesh comes after `coarser` of them.
fn fastest_rate(report: &Report, others: &[Reference], coarser: usize) -> f64 {
    let starts_at_degree_1 = coarser == 2 && others[0].degree == 1 && others[1].degree == 2;
    if report.has_fronts {
        if starts_at_degree_1 { FASTEST_RATE_WITH_IRON } else { FASTEST_RATE_WITH_FRONTS }
    } else if starts_at_degree_1 {
        FASTEST_RATE_FROM_DEGREE_1
    } else if report.has_iron {
        FASTEST_RATE_WITH_IRON
    } else {
        FASTEST_RATE
    }
}

/// A force between two solids grows with the product of their volumes, and with their nearness.
const RESULT_PER_SHAPE_ERROR: f64 = 3.0;

/// How the errors of a report's answers follow from those of other meshes.
struct Comparison<'a> {
    /// They ascend in fineness, and the report's own mesh comes after `coarser` of them.
    others: &'a [Reference],
    coarser: usize,
    fastest_rate: f64,
    /// For each instant of a transient, and under `None` for the report's own results.
    early: HashMap<Option<usize>, EarlyEstimate>,
    by_order: HashMap<Option<usize>, OrderEstimate>,
}

impl Comparison<'_> {
    fn error_of(&self, answer: &Answer) -> Result<f64> {
        let mut sequence = self.others.iter().map(|other| other.value_of(answer)).collect::<Result<Vec<Number>>>()?;
        sequence.insert(self.coarser, answer.value);
        let by_order = self.by_order.get(&answer.instant()).and_then(|rule| rule.error_of(answer, &sequence));
        let early = || self.early.get(&answer.instant()).and_then(|rule| rule.error_of(answer, &sequence));
        let of_finest =
            by_order.or_else(early).unwrap_or_else(|| error_of_last(&sequence, answer.convergence, self.fastest_rate));
        let to_finest = (answer.value.as_vector() - sequence[self.others.len()].as_vector()).norm();
        // Of two meshes, the doubled distance covers either.
        let error = if self.others.len() == 1 { of_finest } else { of_finest + to_finest };
        Ok(error.max(answer.least_uncertainty()))
    }
}

impl Answer {
    /// What no mesh brings its uncertainty below.
    pub fn least_uncertainty(&self) -> f64 {
        // A derived answer has the floors of its inputs in its own.
        let cancelling = if self.sensitivity.is_some() { 0.0 } else { self.gross };
        (FLOOR * self.exposed_size()).max(FLOOR_OF_GROSS * cancelling).max(self.floor)
    }

    /// The part of that which need not cancel in a [derived](crate::derived) answer.
    pub(crate) fn floor_passed_on(&self) -> f64 {
        match self.sensitivity {
            Some(_) => self.floor,
            None if self.is_of_the_mesh => self.floor.max(FLOOR_OF_GROSS * (self.gross - self.value.size())),
            None => self.least_uncertainty(),
        }
    }
}

/// A probe or a value may have been added after another report was written, and an older version's report lacks the rest.
fn may_be_missing(answer: &Answer) -> bool {
    const KEYS: [&str; 9] =
        ["probes", "values", "volumes", "masses", "coupling", "b_integral", "b_integral_imag", "normal", "skew"];
    KEYS.iter().any(|&key| answer.path.0.contains(&Step::Key(key)))
}

impl Report {
    /// Gives each answer its uncertainty, from reports of the same case on other meshes.
    pub fn compare_with(&mut self, mut others: Vec<Reference>) -> Result<()> {
        if others.is_empty() {
            return Ok(());
        }
        if let Some(other) = others.iter().find(|other| other.edges == self.edges && other.degree == self.degree) {
            refuse!("{} comes from the same mesh; solve with another --level, --degree or --subdivisions", other.name);
        }
        // A later level may have fewer tetrahedra, if Gmsh has made better ones.
        let are_tetrahedra = self.tetrahedra.is_some() && others.iter().all(|other| other.tetrahedra.is_some());
        let fineness = |degree: usize, edges: usize| (if are_tetrahedra { degree } else { 0 }, edges);
        others.sort_by_key(|other| fineness(other.degree, other.edges));
        if let Some(pair) = others.windows(2).find(|pair| pair[0].edges == pair[1].edges) {
            refuse!("{} and {} come from the same mesh; give only one", pair[0].name, pair[1].name);
        }
        let coarser =
            others.partition_point(|other| fineness(other.degree, other.edges) <= fineness(self.degree, self.edges));

        let fastest_rate = fastest_rate(self, &others, coarser);
        let early = EarlyEstimate::at_each_instant(self, &others);
        let by_order = OrderEstimate::at_each_instant(self, &others);
        self.needs_no_rate = !by_order.is_empty();
        let comparison = Comparison { others: &others, coarser, fastest_rate, early, by_order };

        self.uncertainty = Value::Null;
        let has_rivals = |answer: &&mut Answer| {
            let is_found = others.iter().all(|other| other.values.contains_key(&answer.path));
            answer.remark != Some(Remark::Undefined) && (is_found || !may_be_missing(answer))
        };
        for answer in self.answers.iter_mut().filter(has_rivals) {
            let is_erratic = answer.convergence == Convergence::Erratic;
            let noise = if is_erratic { NOISE_OF_ERRATIC / self.degree.pow(2) as f64 } else { 0.0 };
            let of_shape = RESULT_PER_SHAPE_ERROR * self.shape_error;
            let least = (self.solver_error.max(noise).max(of_shape) * answer.exposed_size()).max(answer.unresolved);
            let mut uncertainty = comparison.error_of(answer)?.max(least);
            if answer.remark == Some(Remark::Infinite) {
                uncertainty = uncertainty.max(answer.value.size());
            } else if answer.scale.max(answer.value.size()) <= uncertainty && uncertainty <= ZERO_SHARE * answer.gross {
                answer.remark = Some(Remark::Zero);
            }
            answer.uncertainty = Some(uncertainty);
            answer.path.insert(&mut self.uncertainty, uncertainty.into());
        }
        self.list_remarks();
        self.pass_uncertainties_to_series();
        Ok(())
    }

    /// Gives the report of each time the uncertainties and remarks of its answers here.
    fn pass_uncertainties_to_series(&mut self) {
        let of_times = self.series.iter_mut().flat_map(|report| &mut report.answers);
        for (answer, compared) in of_times.zip(&self.answers) {
            answer.uncertainty = compared.uncertainty;
            answer.remark = compared.remark;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::answers::Path;

    /// The energy on a sequence of meshes, of which the one at `own` is compared with the rest.
    fn compared(sequence: &[f64], chosen: usize, gross: f64) -> Answer {
        compared_as(Convergence::Regular, sequence, chosen, gross)
    }

    fn compared_as(convergence: Convergence, sequence: &[f64], chosen: usize, gross: f64) -> Answer {
        let answer =
            Answer::new(Path(vec![Step::Key("energy")]), Number::Scalar(sequence[chosen]), "J").with_gross(gross);
        let answer = Answer { convergence, ..answer };
        let mut report = Report { edges: chosen, answers: vec![answer], has_iron: true, ..Report::default() };
        let other = |edges: usize| {
            let values = [(Path(vec![Step::Key("energy")]), Number::Scalar(sequence[edges]))].into();
            Reference { name: "other".into(), edges, degree: 0, tetrahedra: None, values }
        };
        report.compare_with((0..sequence.len()).rev().filter(|&place| place != chosen).map(other).collect()).unwrap();
        assert_eq!(report.uncertainty["energy"].as_f64(), report.answers[0].uncertainty);
        report.answers.remove(0)
    }

    fn overstatement(convergence: Convergence, rate: f64, chosen: usize) -> f64 {
        let sequence = [0, 1, 2].map(|step| 1.0 + 0.1 * rate.powi(step));
        compared_as(convergence, &sequence, chosen, 0.0).uncertainty.unwrap() / (sequence[chosen] - 1.0).abs()
    }

    #[test]
    fn the_error_of_any_step_of_a_geometric_series_is_covered() {
        for chosen in 0..3 {
            for rate in [-0.5, -0.2, 0.15, 0.3, 0.5, 0.7] {
                assert!(overstatement(Convergence::Regular, rate, chosen) >= 1.0 - 1e-9, "{rate} {chosen}");
            }
            assert!(overstatement(Convergence::Slow, 0.6_f64.cbrt(), chosen) >= 1.0);
        }
    }

    #[test]
    fn a_rate_that_is_believed_is_not_overstated_tenfold() {
        for rate in [-0.5, FASTEST_RATE_WITH_IRON, 0.5, 0.7] {
            assert!((0..3).all(|chosen| overstatement(Convergence::Regular, rate, chosen) < 10.0), "{rate}");
        }
    }

    #[test]
    fn a_quick_error_that_hides_a_slow_one_of_the_other_sign_does_not_end_the_search() {
        let sequence = [0, 1, 2].map(|step| 1.0 - 0.15 * 0.1_f64.powi(step) + 0.1 * 0.6_f64.powi(step));
        assert!(compared(&sequence, 2, 0.0).uncertainty.unwrap() > sequence[2] - 1.0);
    }

    #[test]
    fn two_meshes_that_agree_by_chance_are_not_believed() {
        assert!(compared(&[1.08, 1.005, 1.005], 2, 0.0).uncertainty.unwrap() > 0.005);
    }

    #[test]
    fn the_field_at_a_point_may_overshoot_after_it_has_met_its_limit() {
        let uncertainty = compared_as(Convergence::Pointwise, &[0.98, 1.0003, 1.004], 2, 0.0).uncertainty.unwrap();
        assert!(uncertainty > 0.004);
    }

    #[test]
    fn noise_is_zero_but_a_small_steady_value_is_not() {
        assert_eq!(compared(&[3e-9, -1e-9, 1e-9], 2, 1.0).remark, Some(Remark::Zero));
        assert_eq!(compared(&[1.2e-5, 1.05e-5, 1e-5], 2, 1.0).remark, None);
        assert_eq!(compared(&[0.3, -0.1, 0.1], 2, 1.0).remark, None);
    }
}
