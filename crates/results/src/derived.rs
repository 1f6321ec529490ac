//! An answer that is a function `f` of others, `x`.
//!
//! It is worked out on each mesh, and compared as any answer is. So errors that cancel in it cancel in its uncertainty too. What no comparison
//! shows is passed on from each `x`, and never cancels:
//!
//! ```text
//! floor = Σ |∂f/∂x| floor(x)        and likewise `unresolved` and `gross`
//! ```
//!
//! Its [`Sensitivity`] tells the estimates how much of the field's own error it may have.

use crate::answers::{Answer, Number, Path, Sensitivity};

/// The step of a difference quotient, as a share of the input.
const STEP: f64 = 1e-7;

/// One argument of the function.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub number: f64,
    /// That it is, or is a component of. Without one it is exact.
    pub answer: Option<&'a Answer>,
}

impl<'a> Input<'a> {
    pub(crate) fn of_scalar(answer: &'a Answer) -> Self {
        Self { number: answer.value.components()[0], answer: Some(answer) }
    }

    /// Zero, if no mesh could tell it from that.
    pub(crate) fn without_noise(&self) -> Self {
        let is_noise = self.answer.is_some_and(|answer| self.number.abs() <= answer.least_uncertainty());
        Self { number: if is_noise { 0.0 } else { self.number }, ..*self }
    }
}

/// `∂f/∂x` for each input. At the end of the function's domain it is taken from the other side.
fn slopes(inputs: &[Input<'_>], value: f64, function: &dyn Fn(&[f64]) -> Option<f64>) -> Vec<f64> {
    let numbers: Vec<f64> = inputs.iter().map(|input| input.number).collect();
    let slope = |(place, input): (usize, &Input<'_>)| {
        let size = input.answer.map_or(0.0, |answer| answer.value.size().max(STEP * answer.gross));
        let quotient = |step: f64| {
            let mut moved = numbers.clone();
            moved[place] += step;
            Some((function(&moved)? - value) / step).filter(|slope| slope.is_finite())
        };
        quotient(STEP * size).or_else(|| quotient(-STEP * size)).unwrap_or(0.0)
    };
    inputs.iter().enumerate().map(slope).collect()
}

/// A quotient is not zero by symmetry just because much has cancelled in its divisor. So the `gross` of a function is taken as if
/// nothing had cancelled in the inputs at whose zero it has no value. This is the factor on it.
fn share_left_of_divisors(inputs: &[Input<'_>], function: &dyn Fn(&[f64]) -> Option<f64>) -> f64 {
    let share_left = |(place, input): (usize, &Input<'_>)| {
        let mut numbers = Vec::from_iter(inputs.iter().map(|input| input.number));
        numbers[place] = 0.0;
        let answer = input.answer.filter(|_| function(&numbers).is_none())?;
        Some(input.number.abs() / answer.gross)
    };
    inputs.iter().enumerate().filter_map(share_left).fold(1.0, f64::min)
}

/// `value` is the function at the inputs. Each of those may be off by the share `residual` on its own, since it has a solve of its own.
pub(crate) fn answer(
    path: Path,
    value: f64,
    inputs: &[Input<'_>],
    residual: f64,
    function: &dyn Fn(&[f64]) -> Option<f64>,
) -> Answer {
    let mut derived = Answer { is_nearly_known: true, ..Answer::new(path, Number::Scalar(value), "") };
    let [mut common, mut gross_change, mut gross] = [0.0; 3];
    for (input, slope) in inputs.iter().zip(slopes(inputs, value, function)) {
        let Some(answer) = input.answer else { continue };
        gross += slope.abs() * answer.gross;
        if answer.is_a_volume() {
            continue;
        }
        let size = answer.value.size();
        common += slope * input.number * if size > 0.0 { answer.exposed_size() / size } else { 0.0 };
        gross_change += slope.abs() * answer.sensitivity.map_or(size, |sensitivity| sensitivity.gross);
        derived.floor += slope.abs() * answer.floor_passed_on();
        derived.unresolved += slope.abs() * answer.unresolved.max(residual * size);
        derived.convergence = derived.convergence.max(answer.convergence);
        derived.is_nearly_known &= answer.is_nearly_known;
    }
    Answer {
        sensitivity: Some(Sensitivity { common: f64::abs(common), gross: gross_change }),
        ..derived.with_gross(gross * share_left_of_divisors(inputs, function))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::answers::Step::Key;

    fn derived(function: fn(&[f64]) -> Option<f64>) -> Answer {
        let path = || Path(vec![Key("energy")]);
        let answers =
            [4.0, 3.0].map(|number| Answer { floor: 0.01, ..Answer::new(path(), Number::Scalar(number), "J") });
        answer(path(), function(&[4.0, 3.0]).unwrap(), &answers.each_ref().map(Input::of_scalar), 0.0, &function)
    }

    #[test]
    fn a_common_error_cancels_in_a_ratio_but_not_beside_a_constant() {
        assert!(derived(|x| Some(x[0] / x[1])).exposed_size() < 1e-6);
        assert!((derived(|x| Some(x[0] - x[1])).exposed_size() - 1.0).abs() < 1e-6);
        assert!((derived(|x| Some(x[0] - 3.9)).exposed_size() - 4.0).abs() < 1e-6);
    }

    #[test]
    fn floors_add_up_even_in_a_difference() {
        assert!((derived(|x| Some(2.0 * x[0] - x[1])).floor - 0.03).abs() < 1e-8);
    }
}
