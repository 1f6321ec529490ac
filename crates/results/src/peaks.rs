//! How strong the field is within a region. Its largest value says nothing, since that is infinite at corners of iron.

use crate::Field;
use crate::field::amplitude;
use cotree_mesh::Mesh;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_spline::{indices, strides};
use cotree_support::{Parallel, PatchId, Vec3};
use serde::Serialize;

/// The share of the volume that exceeds the peak.
const SHARE_ABOVE: f64 = 0.01;

/// Each point stands for a cell, within which the field is taken to be linear. More points make that truer.
const EXTRA_POINTS: usize = 2;
/// These narrow the level down to rounding.
const BISECTIONS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Peak {
    /// The mean of `|B|`.
    pub mean_b: f64,
    /// The level of `|B|` that 1 % of the volume exceeds.
    pub peak_b: f64,
}

/// The volume that one quadrature point stands for.
struct SampledCell {
    volume: f64,
    /// The quantity at the point.
    at_point: f64,
    /// It is spread evenly over `middle ± reach`.
    middle: f64,
    reach: f64,
}

impl SampledCell {
    fn volume_above(&self, level: f64) -> f64 {
        let share = if self.reach > 0.0 {
            0.5 + 0.5 * (self.middle - level) / self.reach
        } else {
            f64::from(self.middle > level)
        };
        self.volume * share.clamp(0.0, 1.0)
    }
}

/// Gives a quantity at the points of a grid in a patch, at which the patch's map is known.
pub(crate) type Quantity<'a> = dyn Fn(PatchId, &Grid, &MapValues) -> Vec<f64> + Sync + 'a;

fn cells(mesh: &Mesh, id: PatchId, quantity: &Quantity<'_>) -> Vec<SampledCell> {
    let patch = &mesh.patches[id];
    let grid = patch.grid(EXTRA_POINTS);
    let mut magnitudes = Vec::with_capacity(grid.size());
    let mut volumes = Vec::with_capacity(grid.size());
    for slab in grid.slabs() {
        let map = patch.map.on(&slab);
        magnitudes.extend(quantity(id, &slab, &map));
        volumes.extend((0..map.size()).map(|point| map.volume_at(point)));
    }

    let dims = grid.dims();
    let shares = grid.0.each_ref().map(Rule::shares);
    let cell = |(point, index): (usize, [usize; 3])| {
        let mut middle = magnitudes[point];
        let mut reaches = Vec3::ZERO;
        for (direction, &place) in index.iter().enumerate() {
            let [before, after] = [place.saturating_sub(1), (place + 1).min(dims[direction] - 1)];
            let magnitude_at =
                |other: usize| magnitudes[point + other * strides(dims)[direction] - place * strides(dims)[direction]];
            let parameters = &grid.0[direction].points;
            let slope = (magnitude_at(after) - magnitude_at(before)) / (parameters[after] - parameters[before]);
            middle += slope * shares[direction][place].shift;
            reaches[direction] = slope * shares[direction][place].half_width;
        }
        SampledCell { volume: volumes[point], at_point: magnitudes[point], middle, reach: reaches.norm() }
    };
    indices(dims).enumerate().map(cell).collect()
}

/// How a quantity is spread over the volume of a region.
pub(crate) struct Distribution {
    cells: Vec<SampledCell>,
    volume: f64,
}

impl Distribution {
    pub(crate) fn new(mesh: &Mesh, patches: &[PatchId], quantity: &Quantity<'_>) -> Self {
        let cells: Vec<SampledCell> =
            patches.iter().flat_map_on_threads(|&patch| cells(mesh, patch, quantity)).collect();
        Self { volume: cells.iter().map(|cell| cell.volume).sum::<f64>().max(f64::MIN_POSITIVE), cells }
    }

    fn mean(&self) -> f64 {
        self.cells.iter().map(|cell| cell.at_point * cell.volume).sum::<f64>() / self.volume
    }

    /// Of the volume.
    pub(crate) fn share_above(&self, level: f64) -> f64 {
        self.cells.iter().map(|cell| cell.volume_above(level)).sum::<f64>() / self.volume
    }

    /// The level that 1 % of the volume exceeds, or 0 if that is negative.
    pub(crate) fn peak(&self) -> f64 {
        let mut low = 0.0;
        let mut high = self.cells.iter().map(|cell| cell.middle + cell.reach).fold(0.0, f64::max);
        for _ in 0..BISECTIONS {
            let level = 0.5 * (low + high);
            *(if self.share_above(level) > SHARE_ABOVE { &mut low } else { &mut high }) = level;
        }
        high
    }
}

/// `parts` are one field, or the two of a harmonic one.
pub fn of(parts: &[&Field<'_>], patches: &[PatchId]) -> Peak {
    let amplitudes = |id: PatchId, grid: &Grid, map: &MapValues| {
        let b: Vec<_> = parts.iter().map(|field| field.b_on(id, grid, map)).collect();
        (0..map.size()).map(|point| amplitude(b.iter().map(|part| part.at(point)))).collect()
    };
    let distribution = Distribution::new(parts[0].mesh, patches, &amplitudes);
    Peak { mean_b: distribution.mean(), peak_b: distribution.peak() }
}
