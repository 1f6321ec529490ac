//! Integrals over the time steps of a period, by Gauss's rule of two points on each step's [cubic](Cubic).

use super::step::Stepper;
use super::unknowns::Cubic;
use crate::discretisation::{Partition, PatchValues, add_values};
use cotree_circuit::{CircuitState, Readings};
use cotree_fem::solution::PeriodMeans;
use cotree_linalg::add_scaled;
use cotree_model::coil::in_series;
use cotree_support::Result;

/// `(1 ∓ 1/√3) / 2`
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

pub(super) struct Means {
    period: f64,
    /// For each [solid conductor](cotree_fem::solid), its place among the named coils, and its `ψ`.
    direct_currents: Vec<(usize, PatchValues)>,
    /// Of each named coil, if there is a circuit.
    pub currents: Vec<f64>,
    pub kept: PeriodMeans,
}

impl Means {
    pub(super) fn new(partition: &Partition<'_>, period: f64) -> Result<Self> {
        let problem = partition.problem;
        let named = in_series(&problem.coils);
        let place_of = |coil: usize| named.partition_point(|copies| copies.start < coil);
        let direct_currents = problem
            .direct_currents()?
            .iter()
            .map(|direct| (place_of(direct.coil), partition.as_scalar_potential(&direct.potentials)));
        let currents = vec![0.0; if problem.model.circuit.is_some() { named.len() } else { 0 }];
        let of_branches = vec![0.0; problem.model.circuit.as_ref().map_or(0, |circuit| circuit.branches.len())];
        let losses = vec![0.0; problem.materials.len()];
        let kept = PeriodMeans {
            losses,
            squared_currents: of_branches.clone(),
            voltages: of_branches,
            ..PeriodMeans::default()
        };
        Ok(Self { period, direct_currents: direct_currents.collect(), currents, kept })
    }

    pub(super) fn begin_a_period(&mut self) {
        self.kept.course.clear();
        [&mut self.currents, &mut self.kept.losses, &mut self.kept.squared_currents, &mut self.kept.voltages]
            .into_iter()
            .for_each(|sums| sums.fill(0.0));
    }

    /// The heat: all losses, and the squares of the coils' currents.
    pub(super) fn heat(&self) -> Vec<f64> {
        [&self.kept.losses, &self.kept.squared_currents[..self.currents.len()]].concat()
    }

    /// After a kink, only the stages have currents that fit what the circuit stores. So they are taken as a line through the first and the last.
    pub(super) fn add(
        &mut self,
        course: &Cubic,
        first_stage_after_a_kink: Option<&(f64, CircuitState)>,
        stepper: &Stepper<'_, '_>,
    ) {
        let weight = 0.5 * course.length / self.period;
        for share in GAUSS_POINTS {
            let on_a_line = |(its_share, first): &(f64, CircuitState)| {
                let [first, last] = [&first.readings, &course.values[1].circuit.readings];
                let way = (share - its_share) / (1.0 - its_share);
                let between = |first: &[f64], last: &[f64]| {
                    first.iter().zip(last).map(|(first, last)| first + way * (last - first)).collect()
                };
                Readings {
                    currents: between(&first.currents, &last.currents),
                    voltages: between(&first.voltages, &last.voltages),
                }
            };
            let Readings { currents, voltages } =
                first_stage_after_a_kink.map_or_else(|| course.circuit_at(share).readings, on_a_line);
            let squares = Vec::from_iter(currents.iter().map(|current| current * current));
            let of_coils = &currents[..self.currents.len()];
            add_scaled(&mut self.currents, weight, of_coils);
            add_scaled(&mut self.kept.squared_currents, weight, &squares);
            add_scaled(&mut self.kept.voltages, weight, &voltages);
            if stepper.has_eddy_currents() {
                // −E = dA/dt − Σ i grad ψ
                let mut electric = course.rate_at(share).field;
                self.direct_currents
                    .iter()
                    .for_each(|(coil, potential)| add_values(&mut electric, -currents[*coil], potential));
                let equations = &stepper.newton.discretisation.equations;
                add_scaled(
                    &mut self.kept.losses,
                    weight / equations.shift.rate,
                    &equations.shifted_mass_by_region(&electric),
                );
            }
        }
    }
}
