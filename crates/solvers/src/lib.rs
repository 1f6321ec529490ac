//! The local and coarse solvers that [IETI-DP](cotree_ieti) is given for a mesh of spline patches or of tetrahedra.

pub mod direct;
pub mod separable;
pub mod small;
