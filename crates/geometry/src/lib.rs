//! Where patches come from: built-in shapes, the meshers of boxes, rings and drawn parts, tetrahedra from Gmsh, and other programs' files.
//!
//! Each source gives a [`Multipatch`], and [`load()`] picks the source that a case names. Everything here is in the case's
//! unit of length.

mod arc;
pub mod assign;
mod ball;
pub mod box_tree;
mod boxes;
mod drawn;
mod file_patch;
mod flat;
pub mod free_space;
pub mod geopdes;
mod gismo;
pub mod gmsh;
pub mod grading;
pub mod hexahedron;
pub mod level;
mod limits;
mod load;
pub mod locate;
mod merged;
mod mesher;
pub mod multipatch;
mod parts;
pub mod reduction;
mod rings;
#[doc(hidden)]
pub mod samples;
mod scattered;
mod separation;
mod shapes;
mod shell;
mod sweep;
mod tetrahedra;
mod tiles;
mod view;
pub mod wedge;

pub use drawn::check_sectors;
pub use drawn::lookup::DrawnPieces;
pub use limits::{DIRECTION_NAMES, PLACE_DIGITS, check_patch_count, wide_product};
pub use load::{fills_its_air, load, lowest_level, parse};
pub use multipatch::{Face, Group, Multipatch};
