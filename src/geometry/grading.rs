//! Planes along one axis of a model of parts, graded towards the parts' faces.
//!
//! Each face has a size `d`, and asks for cells in proportion to `d` plus the distance from it. The smallest
//! wish wins. Patches and their elements both take equal shares of `∫ dx / wish(x)`, so they grow
//! geometrically away from a face.

use crate::case::Case;
use crate::{Bounds, Result};

/// By how much the wish may grow across one patch.
const DEFAULT_GRADING: f64 = 8.0;
const MAX_PARTS: usize = 2000;

/// The wish at the two ends of an interval, as multiples of its length. `None` spaces evenly.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spacing(Option<[f64; 2]>);

impl Spacing {
    /// `∫ dt / wish(t)` before and after the point where the wishes of both ends meet.
    fn shares([start, end]: [f64; 2]) -> [f64; 2] {
        let meeting = (0.5 * (1.0 + end - start)).clamp(0.0, 1.0);
        [(meeting / start).ln_1p(), ((1.0 - meeting) / end).ln_1p()]
    }

    /// The parameter below which lies this share of the cells.
    pub fn at(self, share: f64) -> f64 {
        let Some(ends) = self.0 else { return share };
        let [before, after] = Self::shares(ends);
        let reached = share * (before + after);
        match share {
            0.0 | 1.0 => share,
            _ if reached <= before => ends[0] * reached.exp_m1(),
            _ => 1.0 - ends[1] * (before + after - reached).exp_m1(),
        }
    }

    /// The spacing of the part between two parameters.
    pub fn part(self, from: f64, to: f64) -> Self {
        Self(self.0.map(|[start, end]| [from, to].map(|t| (start + t).min(end + 1.0 - t) / (to - from))))
    }
}

/// The planes between the patches of one axis, and the spacing within each patch.
pub struct Axis {
    pub planes: Vec<f64>,
    pub spacings: Vec<Spacing>,
}

/// A face of a part or a coil, seen along one axis.
#[derive(Clone, Copy)]
pub struct Feature {
    pub position: f64,
    pub size: f64,
    /// Within this distance another plane serves as well.
    pub slack: f64,
}

/// The controls of the case file.
pub struct Grading {
    growth: f64,
    corner_size: Option<f64>,
}

impl Grading {
    pub fn new(case: &Case, parts: usize) -> Result<Self> {
        let (growth, corner_size) = (case.keys.mesh.grading.unwrap_or(DEFAULT_GRADING), case.keys.mesh.corner_size);
        case.require(growth >= 1.2, &["mesh", "grading"], "the growth across a patch must be at least 1.2")?;
        case.require(
            corner_size.is_none_or(|size| size > 1e-30),
            &["mesh", "corner_size"],
            "the size must be positive",
        )?;
        case.require(
            parts <= MAX_PARTS,
            &["geometry"],
            format!("{parts} parts are more than the limit of {MAX_PARTS}"),
        )?;
        Ok(Self { growth, corner_size })
    }

    /// The size of each part's faces: the field varies on the scale of its thickness, or of the gap to the next part.
    pub fn sizes(&self, parts: &[Bounds], directions: &[usize]) -> Vec<f64> {
        let size = |part: &Bounds| {
            let thickness = directions.iter().map(|&d| part.max[d] - part.min[d]).fold(f64::INFINITY, f64::min);
            let apart =
                |other: &Bounds, d: usize| (other.min[d] - part.max[d]).max(part.min[d] - other.max[d]).max(0.0);
            let gaps = parts.iter().map(|other| directions.iter().fold(0.0, |gap, &d| apart(other, d).hypot(gap)));
            gaps.filter(|&gap| gap > 1e-6 * thickness).fold(0.25 * thickness, f64::min)
        };
        parts.iter().map(|part| self.corner_size.unwrap_or_else(|| size(part))).collect()
    }

    /// Cuts `[low, high]` at the features, of which the earlier go first, and then by growth.
    pub fn axis(&self, [low, high]: [f64; 2], features: &[Feature]) -> Axis {
        let (mut fixed, rounding) = (vec![low, high], 1e-9 * (high - low));
        // A face on the boundary is where a plane of symmetry cuts the part: no corner is there.
        let inside: Vec<&Feature> =
            features.iter().filter(|f| f.position > low + rounding && f.position < high - rounding).collect();
        for feature in &inside {
            if fixed.iter().all(|plane| (plane - feature.position).abs() > feature.slack.max(rounding)) {
                fixed.push(feature.position);
            }
        }
        fixed.sort_by(f64::total_cmp);
        let wish = |x: f64| {
            inside.iter().map(|feature| feature.size.max(rounding) + (x - feature.position).abs()).reduce(f64::min)
        };
        let mut axis = Axis { planes: vec![low], spacings: Vec::new() };
        for ends in fixed.windows(2) {
            let length = ends[1] - ends[0];
            let spacing = Spacing(wish(ends[0]).zip(wish(ends[1])).map(|(start, end)| [start / length, end / length]));
            let measure = spacing.0.map_or(0.0, |ends| Spacing::shares(ends).iter().sum());
            let count = (measure / self.growth.ln() - 1e-6).ceil().max(1.0) as usize;
            for k in 0..count {
                let [from, to] = [k, k + 1].map(|k| spacing.at(k as f64 / count as f64));
                axis.planes.push(if k + 1 == count { ends[1] } else { ends[0] + length * to });
                axis.spacings.push(spacing.part(from, to));
            }
        }
        axis
    }
}

/// The feature of a coil's face. The winding needs no plane of its own, so a near one will do.
pub fn coil_feature(position: f64, thickness: f64, height: f64) -> Feature {
    Feature { position, size: thickness.min(height), slack: 0.02 * thickness.min(height) }
}
