//! The equations on one mesh, with their factors. All analyses are written in what a [`Discretisation`] offers.
//!
//! Its [`State`] is the field `u` and the coils' currents `i`. Under a shift `s`, which is zero in statics, the equations are
//!
//! ```text
//! h(u) + s M u = f + C i
//! ```
//!
//! `h(u)ⱼ = ∫ H · curl wⱼ` is the internal load, and its derivative `K` the tangent. `M` is the mass matrix of the conductors,
//! `f` the load of magnets and given currents, and each column of `C` that of one ampere in a coil.
//!
//! | It offers | By |
//! |---|---|
//! | The residual | [`Discretisation::residual`] |
//! | Solves with `K + s M` | [`Discretisation::linearise`], and then [`Discretisation::solve_tangent`] |
//! | Products, norms and functionals | Its [`Equations`] |
//!
//! It is set up in this order: [`load_balancing`] gives the [`Partition`], [`coarse`] chooses the coarse solver, and
//! [`factorisation`], [`on_card`], [`tetrahedra`] or [`matrix_free`] makes the local ones, within the memory that [`budget`] allows.

pub(crate) mod budget;
pub(crate) mod coarse;
pub(crate) mod device;
mod equations;
pub(crate) mod factorisation;
mod functionals;
mod gap;
pub(crate) mod load_balancing;
mod local_method;
mod loops;
mod matrix_cache;
pub(crate) mod matrix_free;
pub(crate) mod on_card;
mod operations;
mod partition;
mod patch;
mod state;
mod steel;
mod tangent_solver;
mod tearing_source;
pub(crate) mod tetrahedra;
mod varying_sources;

pub(crate) use equations::Equations;
pub(crate) use local_method::LocalMethod;
pub(crate) use operations::{Discretisation, Residual};
pub(crate) use partition::Partition;
pub use partition::coupling;
pub(crate) use patch::Shift;
pub(crate) use state::{PatchValues, State, add_values, scale_values};
pub(crate) use steel::{Steel, SteelFields};
pub(crate) use tangent_solver::TangentSolver;
pub use tearing_source::TearingSource;
pub(crate) use varying_sources::VaryingSources;
