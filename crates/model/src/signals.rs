//! The sources of a transient as functions of the time alone: where they have kinks, and how fast they change.
//!
//! The control of the time steps sees a source only at the times at which it solves. So it could step over a short
//! pulse, and would lose its order at a kink. Both are found here, from the formulas and without any solve.

use crate::circuit::Branch;
use crate::coil::Coil;
use crate::course::Course;
use crate::excitation::FieldSource;
use crate::formula::{self, Parameters, TIME, Term};
use crate::invariance::sample_in;
use crate::model::Model;
use crate::time::names_the_time;
use cotree_linalg::lagrange_at_zero;
use cotree_support::{Bounds, Result, Vec3};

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

impl Signal {
    fn path(&self) -> Vec<&str> {
        self.path.iter().map(String::as_str).collect()
    }
}

/// All signals at one time.
struct TimeSample {
    time: f64,
    values: Vec<f64>,
    /// They change at each kink.
    branches: Vec<bool>,
}

pub struct Signals<'a> {
    model: &'a Model,
    signals: Vec<Signal>,
    /// From the start to the last of the `times`.
    samples: Vec<TimeSample>,
    /// The largest size of each signal.
    peaks: Vec<f64>,
    /// For each sample, unless some source is steady.
    shares_reached: Vec<f64>,
    /// The last time before each kink or jump, in ascending order.
    pub kinks: Vec<f64>,
}

/// All but the given currents of coils.
fn sources_in_circuit(model: &Model) -> impl Iterator<Item = &Branch> {
    let branches = model.circuit.iter().flat_map(|circuit| &circuit.branches);
    branches.filter(|branch| branch.source().is_some() && (branch.is_solved_for() || !branch.is_a_coil()))
}

fn courses(model: &Model) -> impl Iterator<Item = &Course> {
    sources_in_circuit(model).filter_map(|branch| branch.source()?.course())
}

fn signals_of(model: &Model, extent_of: &Extents<'_>) -> Vec<Signal> {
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
    for coil in &model.coils {
        add(coil.waveform.formula().unwrap_or(""), None, &["coils", &coil.name, "current"]);
    }
    for branch in sources_in_circuit(model) {
        add(branch.source().and_then(|source| source.formula()).unwrap_or(""), None, &branch.path());
    }
    for component in model.applied_field.iter().flatten() {
        add(component.formula().unwrap_or(""), None, &["sources", "applied_field"]);
    }
    for (source, path) in model.field_sources() {
        let Some(terms) = source.varying_terms() else { continue };
        let extent = extent_of((path[0] == "regions").then_some(path[1]));
        for text in terms.iter().filter_map(Term::formula) {
            for place in 1..=PLACES {
                add(text, Some(sample_in(extent, place)), &path);
            }
        }
    }
    signals
}

/// Whether each source is zero, or a formula of the time. Magnets do not count, since they are there before the start.
fn has_only_signals(model: &Model) -> bool {
    let is_a_signal = |term: &Term| match term {
        Term::Number(number) => *number == 0.0,
        Term::Formula(text) => names_the_time(text),
    };
    let is_driven = |coil: &Coil| coil.current == 0.0 || coil.waveform.formula().is_some();
    let has_only_signals =
        |source: &FieldSource| source.varying_terms().map_or(source.is_zero(), |terms| terms.iter().all(is_a_signal));
    let steady_field = model.applied_fields().pop().unwrap_or(Vec3::ZERO);
    let mut sources = model.field_sources().into_iter().filter(|(_, path)| path[2] != "remanence");
    model.coils.iter().all(is_driven)
        && steady_field == Vec3::ZERO
        && sources.all(|(source, _)| has_only_signals(source))
}

impl<'a> Signals<'a> {
    pub fn new(model: &'a Model, extent_of: &Extents<'_>) -> Result<Self> {
        let end = model.analysis.times().last().copied().unwrap_or(0.0);
        let signals = signals_of(model, extent_of);
        let mut all = Self {
            model,
            peaks: vec![0.0; signals.len()],
            signals,
            samples: Vec::new(),
            shares_reached: Vec::new(),
            kinks: Vec::new(),
        };
        for course in courses(model) {
            all.kinks.extend(course.kinks().take_while(|&kink| kink < end).take(MOST_KINKS + 1));
            all.check_count_of_kinks()?;
        }
        all.kinks.sort_by(f64::total_cmp);
        if all.signals.is_empty() {
            return Ok(all);
        }
        let mut names = model.parameters.clone();
        all.samples.push(all.sample(f64::EPSILON * end, &mut names)?);
        for number in 1..=SAMPLES {
            let next = all.sample(end * number as f64 / SAMPLES as f64, &mut names)?;
            all.add_kinks_before(&next, &mut names)?;
            all.samples.push(next);
        }
        all.kinks.sort_by(f64::total_cmp);
        for sample in &all.samples {
            for (peak, value) in all.peaks.iter_mut().zip(&sample.values) {
                *peak = peak.max(value.abs());
            }
        }
        if has_only_signals(model) && !all.peaks.contains(&0.0) {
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
    fn sample(&self, time: f64, names: &mut Parameters) -> Result<TimeSample> {
        names.insert(TIME.to_owned(), time);
        let mut sample = TimeSample { time, values: Vec::new(), branches: Vec::new() };
        for signal in &self.signals {
            for (name, coordinate) in
                ["x", "y", "z"].into_iter().zip(signal.position.iter().flat_map(|position| position.0))
            {
                names.insert(name.to_owned(), coordinate);
            }
            let refusal = |message: String| self.model.refusal(&signal.path(), message);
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

    fn check_count_of_kinks(&self) -> Result<()> {
        let path =
            if self.model.analysis.period().is_some() { ["periodic", "frequency"] } else { ["transient", "times"] };
        let too_many = format_args!("the sources switch more often than the limit of {MOST_KINKS} times");
        self.model.require(self.kinks.len() <= MOST_KINKS, &path, too_many)
    }

    /// Finds by bisection each time between the last sample and the next at which a branch changes.
    fn add_kinks_before(&mut self, next: &TimeSample, names: &mut Parameters) -> Result<()> {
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
            self.check_count_of_kinks()?;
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
            .map(|of_key| self.model.place(&of_key[0].0.path()))
            .collect()
    }

    /// Whether nothing is switched on, and no magnet changes.
    pub fn is_idle(&self) -> bool {
        has_only_signals(self.model)
            && self.signals.iter().zip(&self.peaks).all(|(signal, &peak)| peak == 0.0 && signal.position.is_none())
    }

    /// Whether any source but the coils and their circuit changes after the start.
    pub fn has_varying_fields(&self) -> bool {
        self.signals.iter().any(|signal| !["coils", "circuit"].contains(&signal.path[0].as_str()))
    }

    /// The largest share of its peak that any source has had until a time. It is 1 if one is on from the start.
    pub fn share_reached(&self, time: f64) -> f64 {
        let next = self.samples.partition_point(|sample| sample.time < time);
        self.shares_reached.get(next).copied().unwrap_or(1.0)
    }

    /// The shortest time in which a signal would reach its peak at its steepest slope. Jumps do not count.
    pub fn shortest_rise(&self) -> f64 {
        let mut shortest = courses(self.model).map(Course::time_scale).fold(f64::INFINITY, f64::min);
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

    /// The mean square of each given current and field: from its values at the reported times, and over the whole run.
    pub fn mean_squares(&self) -> Result<Vec<[f64; 2]>> {
        let times = self.model.analysis.times();
        let mut names = self.model.parameters.clone();
        let reported: Vec<_> = times.iter().map(|&time| self.sample(time, &mut names)).collect::<Result<_>>()?;
        let of_signal = |number: usize| {
            let square = |sample: &TimeSample| sample.values[number].powi(2);
            let trapezoid =
                |pair: &[TimeSample]| 0.5 * (square(&pair[0]) + square(&pair[1])) * (pair[1].time - pair[0].time);
            let integral: f64 = self.samples.windows(2).map(trapezoid).sum();
            [reported.iter().map(square).sum::<f64>() / times.len() as f64, integral / times[times.len() - 1]]
        };
        let is_given = |signal: &Signal| signal.path[0] != "circuit" && signal.path().last() != Some(&"voltage");
        Ok((0..self.signals.len()).filter(|&number| is_given(&self.signals[number])).map(of_signal).collect())
    }

    /// A longer time step could pass over a wave of a sine in the circuit.
    pub fn longest_step(&self) -> f64 {
        const STEPS_PER_PERIOD: f64 = 6.0;
        let highest = courses(self.model).filter_map(Course::frequency_of_sine).fold(0.0, f64::max);
        (STEPS_PER_PERIOD * highest).recip()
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

        let mut names = self.model.parameters.clone();
        let mut at_shares = |shares: &[f64]| -> Result<Vec<TimeSample>> {
            shares.iter().map(|share| self.sample(start + share * (end - start), &mut names)).collect()
        };
        let nodes = at_shares(&NODES)?;
        let checks = at_shares(&CHECKS)?;
        let place_of = |node: &TimeSample| self.samples.partition_point(|sample| sample.time < node.time);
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
