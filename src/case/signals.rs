//! The sources of a transient as functions of the time alone: where they have kinks, and how fast they change.
//!
//! The control of the time steps sees a source only at the times at which it solves. So it could step over a short
//! pulse, and would lose its order at a kink. Both are found here, from the formulas and without any solve.

use super::Case;
use super::formula::{self, Parameters, TIME};
use super::invariance::sample_in;
use super::keys::{Coil, ShortOr, Term};
use super::time::names_the_time;
use crate::linalg::lagrange_at_zero;
use crate::{Bounds, Result, Vec3};

/// The run is looked at in so many even steps. A pulse that is shorter than one of them can be missed.
const SAMPLES: usize = 8192;
/// A formula that also depends on the position is looked at in so many places.
const PLACES: usize = 3;
/// Each kink costs several time steps, so more would take days.
const MOST_KINKS: usize = 20_000;

/// Gives a box, in the case's unit, round the region of a name, or else round the model.
pub type Extents<'a> = dyn Fn(Option<&str>) -> Bounds + 'a;

/// One formula in one place.
struct Signal {
    text: String,
    /// In the case's unit. Only a field has one.
    position: Option<Vec3>,
    /// The key that gives it.
    path: Vec<String>,
}

/// All signals at one time.
struct Sample {
    time: f64,
    values: Vec<f64>,
    /// They change at each kink.
    branches: Vec<bool>,
}

pub struct Signals<'a> {
    case: &'a Case,
    signals: Vec<Signal>,
    /// From the start to the last of the `times`.
    samples: Vec<Sample>,
    /// The largest size of each signal.
    peaks: Vec<f64>,
    /// For each sample, unless some source is steady.
    shares_reached: Vec<f64>,
    /// The last time before each kink or jump, in ascending order.
    pub kinks: Vec<f64>,
}

/// It is empty for a number.
fn formula_of_current<'a>(case: &'a Case, coil: &str) -> &'a str {
    case.document.table()["coils"][coil]["current"].as_str().unwrap_or("")
}

/// The keys that may be formulas in x, y and z, each with its path.
fn fields_of(case: &Case) -> Vec<(&Option<[Term; 3]>, [&str; 3])> {
    let mut fields = Vec::new();
    for (name, region) in &case.keys.regions {
        fields.push((&region.remanence, ["regions", name, "remanence"]));
        fields.push((&region.current_density, ["regions", name, "current_density"]));
    }
    for (name, entry) in &case.keys.boundary {
        if let ShortOr::Long(condition) = entry {
            fields.push((&condition.potential, ["boundary", name, "potential"]));
            fields.push((&condition.field, ["boundary", name, "field"]));
        }
    }
    fields
}

fn signals_of(case: &Case, extent_of: &Extents<'_>) -> Vec<Signal> {
    let mut signals = Vec::new();
    let mut add = |text: &str, position: Option<Vec3>, path: &[&str]| {
        if names_the_time(text) {
            signals.push(Signal {
                text: text.to_owned(),
                position,
                path: path.iter().map(|&step| step.to_owned()).collect(),
            });
        }
    };
    for name in case.keys.coils.keys() {
        add(formula_of_current(case, name), None, &["coils", name, "current"]);
    }
    for (_, text) in case.varying_applied_components() {
        add(text, None, &["sources", "applied_field"]);
    }

    for (field, path) in fields_of(case) {
        let extent = extent_of((path[0] == "regions").then_some(path[1]));
        for term in field.iter().flatten() {
            if let Term::Formula(text) = term {
                for place in 1..=PLACES {
                    add(text, Some(sample_in(extent, place)), &path);
                }
            }
        }
    }
    signals
}

/// Whether each source is zero, or a formula of the time. Magnets do not count, since they are there before the start.
fn has_only_signals(case: &Case) -> bool {
    let is_a_signal = |term: &Term| match term {
        Term::Number(number) => *number == 0.0,
        Term::Formula(text) => names_the_time(text),
    };
    let is_driven =
        |(name, coil): (&String, &Coil)| coil.current == 0.0 || names_the_time(formula_of_current(case, name));
    let steady_field = case.applied_fields().pop().unwrap_or(Vec3::ZERO);
    let mut sources = fields_of(case).into_iter().filter(|(_, path)| path[2] != "remanence");
    case.keys.coils.iter().all(is_driven)
        && steady_field == Vec3::ZERO
        && sources.all(|(field, _)| field.iter().flatten().all(is_a_signal))
}

impl<'a> Signals<'a> {
    pub fn new(case: &'a Case, extent_of: &Extents<'_>) -> Result<Self> {
        let end = case.keys.transient.as_ref().and_then(|transient| transient.times.last()).copied().unwrap_or(0.0);
        let signals = signals_of(case, extent_of);
        let mut all = Self {
            case,
            peaks: vec![0.0; signals.len()],
            signals,
            samples: Vec::new(),
            shares_reached: Vec::new(),
            kinks: Vec::new(),
        };
        if all.signals.is_empty() {
            return Ok(all);
        }
        let mut names = case.keys.parameters.clone();
        all.samples.push(all.sample(f64::EPSILON * end, &mut names)?);
        for number in 1..=SAMPLES {
            let next = all.sample(end * number as f64 / SAMPLES as f64, &mut names)?;
            all.add_kinks_before(&next, &mut names)?;
            all.samples.push(next);
        }
        for sample in &all.samples {
            for (peak, value) in all.peaks.iter_mut().zip(&sample.values) {
                *peak = peak.max(value.abs());
            }
        }
        if has_only_signals(case) && !all.peaks.contains(&0.0) {
            let mut reached = 0.0_f64;
            for sample in &all.samples {
                reached = sample
                    .values
                    .iter()
                    .zip(&all.peaks)
                    .map(|(value, peak)| value.abs() / peak)
                    .fold(reached, f64::max);
                all.shares_reached.push(reached);
            }
        }
        Ok(all)
    }

    /// `names` are the case's parameters, among which the time and the position are set here.
    fn sample(&self, time: f64, names: &mut Parameters) -> Result<Sample> {
        names[TIME] = time;
        let mut sample = Sample { time, values: Vec::new(), branches: Vec::new() };
        for signal in &self.signals {
            for (name, coordinate) in
                ["x", "y", "z"].into_iter().zip(signal.position.iter().flat_map(|position| position.0))
            {
                names.insert(name.to_owned(), coordinate);
            }
            let refusal = |message: String| {
                let path: Vec<&str> = signal.path.iter().map(String::as_str).collect();
                self.case.refusal(&path, message)
            };
            let value = formula::with_branches(&signal.text, names, &mut sample.branches)
                .map_err(|error| refusal(error.message))?;
            // A field need not be finite outside its own region.
            if !value.is_finite() && signal.position.is_none() {
                return Err(refusal(format!("the formula has no finite value at t = {time:.3e}")));
            }
            sample.values.push(if value.is_finite() { value } else { 0.0 });
        }
        Ok(sample)
    }

    /// Finds by bisection each time between the last sample and the next at which a branch changes.
    fn add_kinks_before(&mut self, next: &Sample, names: &mut Parameters) -> Result<()> {
        while let Some(last) = self.samples.last().filter(|last| last.branches != next.branches) {
            let mut before = last.time;
            let mut after = next.time;
            while before.next_up() < after {
                let middle = 0.5 * (before + after);
                if self.sample(middle, names)?.branches == last.branches {
                    before = middle;
                } else {
                    after = middle;
                }
            }
            self.kinks.push(before);
            let too_many = format_args!("the sources switch more often than the limit of {MOST_KINKS} times");
            self.case.require(self.kinks.len() <= MOST_KINKS, &["transient", "times"], too_many)?;
            self.samples.push(self.sample(before, names)?);
            self.samples.push(self.sample(after, names)?);
        }
        Ok(())
    }

    /// Where the case gives each field whose signals are all zero at all times.
    pub fn unseen(&self) -> Vec<String> {
        let fields: Vec<(&Signal, &f64)> =
            self.signals.iter().zip(&self.peaks).filter(|(signal, _)| signal.position.is_some()).collect();
        let by_key = fields.chunk_by(|(a, _), (b, _)| a.path == b.path);
        by_key
            .filter(|of_key| of_key.iter().all(|(_, peak)| **peak == 0.0))
            .map(|of_key| self.case.document.place(&of_key[0].0.path))
            .collect()
    }

    /// Whether nothing is switched on, and no magnet changes.
    pub fn is_idle(&self) -> bool {
        has_only_signals(self.case)
            && self.signals.iter().zip(&self.peaks).all(|(signal, &peak)| peak == 0.0 && signal.position.is_none())
    }

    /// Whether any source but the coils changes after the start.
    pub fn has_varying_fields(&self) -> bool {
        self.signals.iter().any(|signal| signal.path[0] != "coils")
    }

    /// The largest share of its peak that any source has had until a time. It is 1 if one is on from the start.
    pub fn share_reached(&self, time: f64) -> f64 {
        let next = self.samples.partition_point(|sample| sample.time < time);
        self.shares_reached.get(next).copied().unwrap_or(1.0)
    }

    /// The shortest time in which a signal would reach its peak at its steepest slope. Jumps do not count.
    pub fn shortest_rise(&self) -> f64 {
        let mut shortest = f64::INFINITY;
        for pair in self.samples.windows(2).filter(|pair| pair[0].branches == pair[1].branches) {
            for (number, peak) in self.peaks.iter().enumerate() {
                let change = (pair[1].values[number] - pair[0].values[number]).abs();
                if change > 0.0 && pair[1].time > pair[0].time {
                    shortest = shortest.min(peak / change * (pair[1].time - pair[0].time));
                }
            }
        }
        shortest
    }

    /// How far a signal departs from a cubic, at most, between two times with no kink between them. That is a share of how
    /// much it varies there, since a small ripple on a large current can drive most of the eddy currents.
    pub fn roughness(&self, [start, end]: [f64; 2]) -> Result<f64> {
        /// The shares of the span at which the cubic meets the signal. Those at its ends could lie beyond a jump.
        const NODES: [f64; 4] = [0.01, 0.3, 0.7, 0.99];
        /// It is checked here, beside at the samples. None is a simple fraction, at which a wave might hide.
        const CHECKS: [f64; 3] = [0.127, 0.493, 0.881];

        /// A smaller variation counts as this share of the peak.
        const LEAST_VARIATION: f64 = 1e-3;

        let mut names = self.case.keys.parameters.clone();
        let mut at_shares = |shares: &[f64]| -> Result<Vec<Sample>> {
            shares.iter().map(|share| self.sample(start + share * (end - start), &mut names)).collect()
        };
        let nodes = at_shares(&NODES)?;
        let checks = at_shares(&CHECKS)?;
        let place_of = |node: &Sample| self.samples.partition_point(|sample| sample.time < node.time);
        let between = &self.samples[place_of(&nodes[0])..place_of(&nodes[NODES.len() - 1])];

        let variation = |number: usize| {
            let values = || nodes.iter().chain(&checks).chain(between).map(|sample| sample.values[number]);
            let range = values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min);
            range.max(LEAST_VARIATION * self.peaks[number])
        };
        let variations: Vec<f64> = (0..self.signals.len()).map(variation).collect();
        let mut roughness = 0.0_f64;
        for sample in checks.iter().chain(between) {
            let offsets: Vec<f64> = nodes.iter().map(|node| node.time - sample.time).collect();
            let weights = lagrange_at_zero(&offsets);
            for (number, &variation) in variations.iter().enumerate().filter(|(_, variation)| **variation > 0.0) {
                let cubic: f64 = nodes.iter().zip(&weights).map(|(node, weight)| weight * node.values[number]).sum();
                roughness = roughness.max((sample.values[number] - cubic).abs() / variation);
            }
        }
        Ok(roughness)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::samples::case;

    fn with_current<T>(formula: &str, look: impl FnOnce(&Signals<'_>) -> T) -> T {
        let case = case(&format!("transient.times = [1]\ncoils.a.current = '{formula}'"));
        look(&Signals::new(&case, &|_| Bounds { min: Vec3::ZERO, max: Vec3([1.0; 3]) }).unwrap())
    }

    #[test]
    fn a_pulse_between_two_samples_has_its_kinks_found() {
        let kinks = with_current("step(1e-6 - abs(t - 0.3))", |signals| signals.kinks.clone());
        assert_eq!(kinks.len(), 3);
        for (found, expected) in kinks.iter().zip([0.3 - 1e-6, 0.3, 0.3 + 1e-6]) {
            assert!((found - expected).abs() < 1e-15, "{kinks:?}");
        }
    }

    #[test]
    fn a_sine_rises_in_one_radian() {
        let rise = with_current("sin(40 * t) + step(t - 0.5) * 0", |signals| signals.shortest_rise());
        assert!((40.0 * rise - 1.0).abs() < 1e-3, "{rise}");
    }

    #[test]
    fn a_cubic_is_not_rough_but_a_short_smooth_pulse_on_it_is() {
        let roughness = |formula: &str| with_current(formula, |signals| signals.roughness([0.0, 1.0]).unwrap());
        assert!(roughness("t^3 - t") < 1e-12);
        assert!(roughness("1 + 0.01 * sin(1000 * t)") > 0.3);
        assert!(roughness("0.1 * t^3 + exp(-((t - 0.4) / 0.001)^2)") > 0.9);
    }
}
