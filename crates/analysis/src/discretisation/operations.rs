//! The [`Discretisation`] itself, with its residual and its tangent solve.

use super::equations::Equations;
use super::loops::Loops;
use super::partition::Partition;
use super::patch::{PatchEquations, Shift};
use super::state::{PatchValues, State, add_values};
use super::steel::Steel;
use super::tangent_solver::TangentSolver;
use cotree_fem::saturation::{Line, SaturatingElement};
use cotree_fem::solution::Statistics;
use cotree_ieti::WarmStart;
use cotree_linalg::{add_scaled, dot, is_zero};
use cotree_support::{LocalPatch, Parallel, Reporter, Result, Table};

/// The equations on one mesh, for as long as their factors exist.
pub(crate) struct Discretisation<'a> {
    pub partition: &'a Partition<'a>,
    pub equations: Equations<'a>,
    pub steel: Steel<'a>,
    solver: TangentSolver<'a>,
    loops: Loops,
    pub statistics: Statistics,
    pub reporter: &'a Reporter,
}

pub(crate) struct Residual {
    /// `h(u) + s M u`
    pub internal_load: PatchValues,
    /// `r = f + C i − h(u) − s M u`
    pub values: PatchValues,
}

/// One patch's share of the energy along a step.
enum EnergyShare<'a> {
    /// `vᵀ K v`
    Quadratic(f64),
    Saturating(&'a SaturatingElement<'a>, Box<Line>),
}

impl<'a> Discretisation<'a> {
    /// The solver has the factors of the patches' matrices under this shift.
    pub(crate) fn new(
        solver: TangentSolver<'a>,
        patches: Table<LocalPatch, PatchEquations>,
        shift: Shift,
        steel: Steel<'a>,
    ) -> Result<Self> {
        let TangentSolver { partition, reporter, .. } = solver;
        let mut discretisation = Self {
            partition,
            equations: Equations { partition, patches, shift },
            steel,
            solver,
            loops: if partition.problem.varies() { Loops::find(partition)? } else { Loops::default() },
            statistics: Statistics { ranks: partition.comm().size() as u64, ..Statistics::default() },
            reporter,
        };
        discretisation.renew_loops()?;
        Ok(discretisation)
    }

    fn renew_loops(&mut self) -> Result<()> {
        let mut inverse = |load, tolerance| self.solver.solve(load, tolerance, &mut self.statistics);
        self.loops.orthogonalise(&self.equations, &mut inverse)
    }

    /// No field, under the nominal currents.
    pub(crate) fn zero_state(&self) -> State {
        State { field: self.partition.zeros(), currents: self.partition.problem.currents() }
    }

    pub(crate) fn residual(&self, state: &State) -> Residual {
        let Self { partition, equations, .. } = self;
        let internal_load = self.steel.patches.par_map(|patch, steel| {
            let values = &state.field[patch];
            let Some(steel) = steel else { return equations.product_on(patch, values) };
            let of_steel = partition.padded(patch, steel.internal_load(&values[..partition.edge_count(patch)]));
            equations.with_mass_product(patch, values, of_steel)
        });
        let mut values = equations.load(&state.currents);
        add_values(&mut values, -1.0, &internal_load);
        Residual { internal_load, values }
    }

    /// Makes the tangent that of a field, and factorises it. A new shift `s` may come with that.
    pub(crate) fn linearise(&mut self, field: &PatchValues, new_shift: Option<f64>) -> Result<()> {
        if let Some(rate) = new_shift {
            self.equations.shift = self.equations.shift.with_rate(rate);
        }
        let tangents = |patch: LocalPatch| self.steel.tangent(patch, field);
        self.solver.refactor(&mut self.equations, &tangents, new_shift.is_some())?;
        self.renew_loops()
    }

    /// Solves `(K + s M) v = load` for the `v` that is zero on all fixed edges.
    pub(crate) fn solve_homogeneous(&mut self, load: PatchValues, tolerance: f64) -> Result<PatchValues> {
        let mut inverse = |load, tolerance| self.solver.solve(load, tolerance, &mut self.statistics);
        self.loops.solve(&self.equations, &mut inverse, load, tolerance)
    }

    /// The same with the values `u_D` on the fixed edges. They are *lifted*: the solution is `u_D + v`, where `v` has the load
    /// less `(K + s M) u_D`.
    pub(crate) fn solve_tangent(
        &mut self,
        mut load: PatchValues,
        fixed: &PatchValues,
        tolerance: f64,
    ) -> Result<PatchValues> {
        load.entries_mut().filter(|(patch, _)| !is_zero(&fixed[*patch])).for_each_on_threads(|(patch, load)| {
            add_scaled(load, -1.0, &self.equations.product_on(patch, &fixed[patch]));
        });
        let mut solution = self.solve_homogeneous(load, tolerance)?;
        add_values(&mut solution, 1.0, fixed);
        Ok(solution)
    }

    /// The field of a static, linear problem. It needs no matrix, since `K u_D` was kept from the factorisation.
    pub(crate) fn solve_linear(&mut self, currents: &[f64], tolerance: f64) -> Result<PatchValues> {
        let mut load = self.equations.load(currents);
        for (patch, load) in load.entries_mut() {
            self.equations.patches[patch].dirichlet_load.add_to(load, -1.0);
        }
        let mut field = self.solve_homogeneous(load, tolerance)?;
        for (patch, values) in field.entries_mut() {
            self.equations.patches[patch].sources.dirichlet.add_to(values, 1.0);
        }
        Ok(field)
    }

    /// `vᵀ (K + s M) v`, for the step `v` that solves the tangent's equations with this residual.
    pub(crate) fn curvature(&self, residual: &Residual, step: &PatchValues) -> f64 {
        // A residual holds the forces of any constraints, whose work on a step is zero only to rounding.
        if self.partition.problem.has_constraints() {
            self.equations.squared_norm(step)
        } else {
            self.equations.dot(&residual.values, step)
        }
    }

    /// By how much the slope of the energy along a step `v` rises up to the length `α`: `(h(u + α v) − h(u) + α s M v) · v`.
    pub(crate) fn slope_gain_along(&self, field: &PatchValues, step: &PatchValues) -> impl Fn(f64) -> f64 {
        let Self { partition, equations, .. } = self;
        let shares = self.steel.patches.par_map(|patch, steel| match steel {
            Some(steel) => {
                let edges = ..partition.edge_count(patch);
                EnergyShare::Saturating(steel, Box::new(steel.line(&field[patch][edges], &step[patch][edges])))
            }
            None => EnergyShare::Quadratic(dot(&equations.product_on(patch, &step[patch]), &step[patch])),
        });
        let masses = self.steel.patches.par_map(|patch, steel| {
            if steel.is_some() { equations.shifted_mass_product_on(patch, &step[patch]) } else { Vec::new() }
        });
        let mass_of_steel = equations.dot(step, &masses);
        move |length| {
            let gains = shares.par_map(|_, share| match share {
                EnergyShare::Quadratic(curvature) => length * curvature,
                EnergyShare::Saturating(steel, line) => steel.slope_gain(line, length),
            });
            partition.comm().total(gains.iter().sum()) + length * mass_of_steel
        }
    }

    pub(crate) fn estimate_condition(&mut self) {
        self.statistics.condition = Some(self.solver.condition());
    }

    /// Frees the factors that no cache holds.
    pub(crate) fn finish(self) -> (Statistics, WarmStart) {
        let adaptive_constraints = self.solver.ieti.adaptive_constraints() as u64;
        (Statistics { adaptive_constraints, ..self.statistics }, self.solver.ieti.into_warm_start())
    }
}
