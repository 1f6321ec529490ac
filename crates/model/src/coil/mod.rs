//! Coils, in metres.

mod bar;
pub mod polygon;
mod samples;
mod section;
mod solid;
pub mod spiral;
mod spots;
mod toroid;
mod winding;
mod wire;

use crate::excitation::Waveform;
use crate::rigid::Rigid;
pub use bar::Bar;
use cotree_support::{Bounds, Vec3};
pub use polygon::Polygon;
pub use samples::WireSample;
pub use section::{Filament, WireSection};
pub use solid::{Route, Solid, Terminal};
pub use spiral::Spiral;
pub use toroid::Toroid;
pub use winding::{Location, Span, Winding};
pub use wire::Wire;

/// The copies of a repeated coil follow each other in a model, and have one name. They are in series.
#[derive(Clone, Debug)]
pub struct Coil {
    pub name: String,
    /// In amperes: the nominal one, or in a problem at one instant that instant's. If it is solved for, the nominal one is 1.
    pub current: f64,
    /// Of the given current. It is zero if the [circuit](crate::circuit) decides that.
    pub waveform: Waveform,
    pub turns: f64,
    pub path: Path,
    /// Of a polygon that stands for a curve.
    pub bends: Option<Bends>,
}

/// A curve for which a polygon has chords.
#[derive(Clone, Debug)]
pub enum Bends {
    /// Corners that are rounded by arcs.
    Rounded {
        corners: Vec<Vec3>,
        radius: f64,
    },
    Spiral(Spiral),
}

impl Coil {
    /// Gives its bends as many chords as a level of the refinement loop needs.
    pub fn round_bends_for(&mut self, level: Option<usize>) {
        if let (Some(bends), Path::Polygon(polygon)) = (&self.bends, &mut self.path) {
            let corners = match bends {
                Bends::Rounded { corners, radius } => polygon::rounded(corners, *radius, level),
                Bends::Spiral(spiral) => spiral.corners(level),
            };
            *polygon = Polygon::new(corners, polygon.section);
        }
    }

    /// Under a motion in metres. Nothing, if it has no shape of its own, or is a toroid that would leave the z axis.
    pub fn moved(&self, motion: &Rigid) -> Option<Self> {
        let moved = |corners: &[Vec3]| corners.iter().map(|&corner| motion.point(corner)).collect();
        let path = match &self.path {
            Path::Wound(winding) => Path::Wound(winding.moved(motion)),
            Path::Polygon(polygon) => Path::Polygon(Polygon::new(moved(&polygon.corners), polygon.section)),
            Path::Toroid(toroid) => {
                let Vec3([x, y, shift]) = motion.origin;
                let stays_on_z = motion.axes[2] == Vec3::axis(2) && [x, y] == [0.0; 2] && !motion.reflects();
                Path::Toroid(stays_on_z.then(|| Toroid { z: toroid.z.map(|end| end + shift), ..toroid.clone() })?)
            }
            Path::Open { .. } | Path::Closed { .. } | Path::Slots(_) | Path::Solid(_) => return None,
        };
        let bends = self.bends.as_ref().map(|bends| match bends {
            Bends::Rounded { corners, radius } => Bends::Rounded { corners: moved(corners), radius: *radius },
            Bends::Spiral(spiral) => Bends::Spiral(Spiral { seat: motion.after(&spiral.seat), ..spiral.clone() }),
        });
        Some(Self { path, bends, ..self.clone() })
    }
}

/// For each coil that the user has named, the places of its copies.
pub fn in_series(coils: &[Coil]) -> Vec<std::ops::Range<usize>> {
    let mut end = 0;
    let places = |copies: &[Coil]| {
        end += copies.len();
        end - copies.len()..end
    };
    coils.chunk_by(|a, b| a.name == b.name).map(places).collect()
}

/// Where the wire runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Path {
    Wound(Winding),
    Polygon(Polygon),
    Toroid(Toroid),
    /// Along a region, from one boundary to another.
    Open {
        region: String,
        terminals: [String; 2],
    },
    /// Round a ring-shaped region, anticlockwise about `axis`.
    Closed {
        region: String,
        axis: Vec3,
    },
    Slots(Slots),
    Solid(Solid),
}

/// Regions that carry a current along z.
#[derive(Clone, Debug, PartialEq)]
pub struct Slots {
    pub forward: Vec<String>,
    pub back: Vec<String>,
    /// The current finds its own way through these, from the one kind to the other.
    pub ends: Vec<String>,
}

/// Where a coil is, for telling it from its mirror images.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub center: Vec3,
    /// Of the winding.
    pub thickness: f64,
}

impl From<&Winding> for Anchor {
    fn from(winding: &Winding) -> Self {
        Self { center: winding.center, thickness: winding.thickness() }
    }
}

/// The shape of a winding. A coil that follows a region has none of its own.
impl Path {
    /// Those that the current flows in.
    pub fn regions(&self) -> Vec<&String> {
        match self {
            Self::Open { region, .. } | Self::Closed { region, .. } => vec![region],
            Self::Slots(slots) => slots.forward.iter().chain(&slots.back).chain(&slots.ends).collect(),
            Self::Solid(solid) => solid.regions.iter().chain(&solid.back).collect(),
            Self::Wound(_) | Self::Polygon(_) | Self::Toroid(_) => Vec::new(),
        }
    }

    pub fn solid(&self) -> Option<&Solid> {
        if let Self::Solid(solid) = self { Some(solid) } else { None }
    }

    pub fn anchor(&self) -> Option<Anchor> {
        match self {
            Self::Wound(winding) => Some(winding.into()),
            Self::Polygon(polygon) => Some(Anchor { center: polygon.center(), thickness: polygon.section.reach() }),
            Self::Toroid(toroid) => Some(Anchor { center: toroid.bounds().center(), thickness: toroid.thickness }),
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }

    /// About the geometric mean distance of its section from itself. Its field varies on no shorter length, but at its edges.
    pub fn mean_distance(&self) -> Option<f64> {
        /// Maxwell's, for any rectangle, as a share of its two sides.
        const SHARE: f64 = 0.2235;
        match self {
            Self::Wound(winding) => Some(SHARE * (winding.thickness() + winding.height)),
            Self::Polygon(polygon) => Some(SHARE * polygon.section.sides().iter().sum::<f64>()),
            Self::Toroid(_) | Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }

    pub fn bounds(&self) -> Option<Bounds> {
        match self {
            Self::Wound(winding) => Some(winding.bounds(winding.outer_radius())),
            Self::Polygon(polygon) => Some(polygon.bounds()),
            Self::Toroid(toroid) => Some(toroid.bounds()),
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }

    /// The least and the greatest distance from the z axis of a winding with its bore.
    pub fn reach_from_z_axis(&self) -> Option<[f64; 2]> {
        match self {
            Self::Wound(winding) => Some(winding.reach_from_z_axis()),
            Self::Toroid(Toroid { radii: [inner, outer], thickness, .. }) => {
                Some([inner - thickness, outer + thickness])
            }
            Self::Polygon(_) | Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }

    /// Zero within the winding.
    pub fn distance_to(&self, point: Vec3) -> Option<f64> {
        match self {
            Self::Wound(winding) => Some(winding.distance_to(point)),
            Self::Polygon(polygon) => Some(polygon.distance_to(point)),
            Self::Toroid(toroid) => Some(toroid.distance_to(point)),
            Self::Open { .. } | Self::Closed { .. } | Self::Slots(_) | Self::Solid(_) => None,
        }
    }
}
