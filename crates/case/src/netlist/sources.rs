//! The value of a source: `DC`, `AC`, `SIN`, `PULSE`, `PWL`, or a formula of the time.
//!
//! As in SPICE, one source may have a value for each kind of analysis.

use super::context::Context;
use super::values::Scope;
use cotree_model::course::{Course, Pulse};
use cotree_model::time::names_the_time;
use cotree_model::{Analysis, Waveform};
use cotree_support::{Result, refuse};

const KEYWORDS: [&str; 6] = ["dc", "ac", "sin", "sine", "pulse", "pwl"];

/// All that is written of one source.
#[derive(Default)]
struct Written {
    direct: Option<Waveform>,
    alternating: Option<Waveform>,
    course: Option<Course>,
}

fn sine(numbers: &[f64]) -> Result<Course> {
    if !(3..=6).contains(&numbers.len()) || numbers[2] <= 0.0 {
        refuse!("write SIN(offset amplitude frequency), and after those perhaps a delay, a damping and a phase");
    }
    let [offset, amplitude, frequency, delay, damping, phase] =
        std::array::from_fn(|place| numbers.get(place).copied().unwrap_or(0.0));
    Ok(Course::Sine { offset, amplitude, frequency, delay, damping, phase })
}

fn pulse(numbers: &[f64]) -> Result<Course> {
    /// For times that add up to the period but for rounding.
    const SLACK: f64 = 1.0 + 1e-9;
    if !(2..=8).contains(&numbers.len()) || numbers[2..].iter().any(|&time| time < 0.0) {
        refuse!("write PULSE(low high delay rise fall width period), with no negative time");
    }
    let or_zero = |place: usize| numbers.get(place).copied().unwrap_or(0.0);
    let or_endless = |place: usize| numbers.get(place).copied().filter(|&number| number > 0.0).unwrap_or(f64::INFINITY);
    let period = or_endless(6);
    let pulse = Pulse {
        levels: [numbers[0], numbers[1]],
        delay: or_zero(2),
        rise: or_zero(3),
        fall: or_zero(4),
        width: numbers.get(5).copied().unwrap_or(f64::INFINITY),
        period,
        count: if period.is_finite() { or_endless(7).ceil() } else { 1.0 },
    };
    if pulse.rise + pulse.width + pulse.fall > SLACK * period {
        refuse!("the rise, the width and the fall of the PULSE are together longer than its period");
    }
    Ok(Course::Pulse(pulse))
}

fn polyline(numbers: &[f64]) -> Result<Course> {
    let (points, rest) = numbers.as_chunks::<2>();
    if points.is_empty() || !rest.is_empty() || !points.is_sorted_by_key(|point| point[0]) {
        refuse!("write PWL(time value time value ..), with rising times");
    }
    Ok(Course::Polyline(points.to_vec()))
}

impl Written {
    fn read(mut words: &[&str], scope: &Scope<'_>) -> Result<Self> {
        let keyword_of = |word: &str| KEYWORDS.into_iter().find(|keyword| word.eq_ignore_ascii_case(keyword));
        let mut written = Self::default();
        while let Some(first) = words.first() {
            let keyword = keyword_of(first);
            let rest = &words[usize::from(keyword.is_some())..];
            let values;
            (values, words) =
                rest.split_at(rest.iter().position(|word| keyword_of(word).is_some()).unwrap_or(rest.len()));
            let numbers = || values.iter().map(|value| scope.number(value)).collect::<Result<Vec<f64>>>();
            let was_given = match (keyword.unwrap_or("dc"), values) {
                ("dc", &[value]) => {
                    let nominal = scope.nominal(value)?;
                    let formula = scope.formula(value).filter(|text| names_the_time(text));
                    let waveform =
                        formula.map_or(Waveform::Constant(nominal), |text| Waveform::Formula { text, nominal });
                    written.direct.replace(waveform).is_some()
                }
                ("ac", [] | [_] | [_, _]) => {
                    let numbers = numbers()?;
                    let [amplitude, phase] = [numbers.first().unwrap_or(&1.0), numbers.get(1).unwrap_or(&0.0)];
                    written.alternating.replace(Waveform::Sine { amplitude: *amplitude, phase: *phase }).is_some()
                }
                ("sin" | "sine", _) => written.course.replace(sine(&numbers()?)?).is_some(),
                ("pulse", _) => written.course.replace(pulse(&numbers()?)?).is_some(),
                ("pwl", _) => written.course.replace(polyline(&numbers()?)?).is_some(),
                _ => refuse!(
                    "a source takes `DC value`, `AC amplitude phase`, SIN(..), PULSE(..), PWL(..) or a formula in braces"
                ),
            };
            if was_given {
                refuse!("it has two values for one kind of analysis");
            }
        }
        Ok(written)
    }
}

/// The course as it runs long after its start, with a whole number of its own periods in `period`.
fn repeating(course: Course, period: f64) -> Result<Course> {
    /// The rounding of a period that is typed with four digits.
    const ROUNDING: f64 = 1e-3;
    let fitted = |own: f64| {
        let count = (period / own).round();
        if count < 1.0 || (count * own / period - 1.0).abs() > ROUNDING {
            refuse!(
                "its own period of {own:.4e} s must fit a whole number of times into that of `[periodic]`, {period:.4e} s"
            );
        }
        Ok(period / count)
    };
    match course {
        Course::Sine { damping, .. } if damping != 0.0 => refuse!("a damped sine does not repeat; use `[transient]`"),
        Course::Sine { offset, amplitude, frequency, delay, damping, phase } => {
            let frequency = fitted(frequency.recip())?.recip();
            Ok(Course::Sine {
                offset,
                amplitude,
                frequency,
                delay: 0.0,
                damping,
                phase: phase - 360.0 * frequency * delay,
            })
        }
        // A burst that ends within the period comes once in each.
        Course::Pulse(pulse) if pulse.period.is_finite() && pulse.delay + pulse.count * pulse.period > period => {
            let own = fitted(pulse.period)?;
            Ok(Course::Pulse(Pulse { period: own, delay: pulse.delay % own - own, count: f64::INFINITY, ..pulse }))
        }
        Course::Pulse(_) | Course::Polyline(_) => {
            if course.kinks().any(|kink| kink.is_finite() && kink > (1.0 + ROUNDING) * period) {
                refuse!("it goes on after the end of the period of `[periodic]`, {period:.4e} s");
            }
            Ok(course)
        }
    }
}

/// What the source does in the analysis at hand.
pub(super) fn waveform(name: &str, words: &[&str], scope: &Scope<'_>, context: &Context<'_>) -> Result<Waveform> {
    let Written { direct, alternating, course } = Written::read(words, scope)?;
    let has_a_value = course.is_some() || direct.iter().chain(&alternating).any(|value| value.nominal() != 0.0);
    let (chosen, advice) = match context.analysis {
        Analysis::Static => (direct, "a static case takes its DC value"),
        Analysis::Harmonic { .. } => (alternating, "`[harmonic]` takes its AC value"),
        Analysis::Transient { .. } => {
            let course = match (course, context.analysis.period()) {
                (Some(course), Some(period)) => Some(repeating(course, period)?),
                (course, _) => course,
            };
            (course.map(Waveform::Course).or(direct), "AC is for `[harmonic]`; write SIN(0 amplitude frequency)")
        }
    };
    if chosen.is_none() && has_a_value {
        context.reporter.warn(format!("the source `{name}` is zero, since {advice}"));
    }
    Ok(chosen.unwrap_or(Waveform::Constant(0.0)))
}
