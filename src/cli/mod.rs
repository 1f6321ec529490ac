//! The command line. Each command parses its flags, reads its files, calls one of the [stages](cotree_analysis::stages), and
//! writes what that returns.

mod allocator;
mod arguments;
pub mod assemble;
#[cfg(feature = "mpi")]
mod cluster;
mod command;
pub mod cotree;
mod guard;
pub mod ieti_inspect;
pub mod ieti_solve;
mod keep;
mod launch;
mod manuals;
pub mod mesh_gen;
mod outputs;
pub mod postproc;
pub mod select_primal;
mod spice;
mod sweep;
pub mod tree_gauge;

pub use allocator::Allocator;
pub use command::{Command, main};
