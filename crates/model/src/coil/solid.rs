//! A solid conductor, in which the current spreads as skin and proximity effect make it.

use cotree_support::Vec3;

/// Each separate piece of its regions is one turn, and the turns are in series.
#[derive(Clone, Debug, PartialEq)]
pub struct Solid {
    pub regions: Vec<String>,
    /// Further regions, in which the current runs the other way.
    pub back: Vec<String>,
    pub route: Route,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Route {
    /// Anticlockwise round a ring.
    About(Vec3),
    /// The current enters at the first, and leaves at the second.
    Between([Terminal; 2]),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Terminal {
    /// A boundary. If a piece does not reach it, a name from `xmin` to `zmax` means the piece's own face on that side.
    Named(String),
    /// The flat face of the conductor at this point.
    At(Vec3),
}

impl Terminal {
    /// The axis, and whether it is the high side.
    pub fn side(&self) -> Option<(usize, bool)> {
        const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
        let Self::Named(name) = self else { return None };
        SIDES.iter().position(|side| name.trim().eq_ignore_ascii_case(side)).map(|side| (side / 2, side % 2 == 1))
    }
}

impl Solid {
    /// The axis along which it runs from one side to the opposite one.
    pub fn runs_along(&self) -> Option<usize> {
        let Route::Between([from, to]) = &self.route else { return None };
        let [(axis, _), (other, _)] = [from.side()?, to.side()?];
        (axis == other).then_some(axis)
    }
}
