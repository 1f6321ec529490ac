//! A circular or racetrack coil of one ampere-turn, alone in space.
//!
//! Biot and Savart's integrals along the axis have closed forms. With `d` across the axis from the wire to the target,
//! `u` along it, `r² = d² + u²`, and the wire's direction `t`, they are taken between the coil's two ends:
//!
//! ```text
//! A = c ∫ t [ln(u + r)] dS        μ₀ H = c ∫ t × [d u / (d² r) − axis / r] dS        c = μ₀ / (4 π thickness height)
//! ```
//!
//! What is left is an integral over the winding's plan, whose cells are halved until they are far from the target. A circular
//! coil has [a quicker way](super::solenoid).

use super::cloud::Target;
use super::kernel::{Effect, Particle};
use super::solenoid;
use cotree_model::MU_0;
use cotree_model::coil::Winding;
use cotree_spline::cubature::{self, Cell, Integral};
use cotree_spline::indices;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_support::{Reporter, Vec3};
use std::f64::consts::{FRAC_PI_2, PI};

/// Beyond this many radii of a cell, so many Gauss points a side give about six digits.
const REACH: f64 = 2.5;
const ORDER: usize = 4;

/// The smallest cell, as a share of the winding's section. The error of a field is in proportion to it, and that of a
/// potential to its square.
const SMALLEST_FOR_FIELDS: f64 = 3e-5;
const SMALLEST_FOR_POTENTIALS: f64 = 5e-3;

/// A corner or a straight of the winding. They are numbered anticlockwise.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Piece {
    Corner(usize),
    Straight(usize),
}

/// A point of the plan, in the coil's own axes.
struct CoilPoint {
    position: Vec3,
    /// The wire's direction, times its length per unit of the parameter.
    tangent: Vec3,
}

pub(crate) struct FreeCoil {
    winding: Winding,
    /// On the unit interval.
    rule: Rule,
}

impl FreeCoil {
    pub(crate) fn new(winding: &Winding) -> Self {
        Self { winding: winding.clone(), rule: Rule::gauss(&[0.0, 1.0], ORDER) }
    }

    /// Boxes whose parameters run outwards, along the wire and along the axis.
    pub(crate) fn cells(&self) -> Vec<(Piece, Cell)> {
        let mut cells = Vec::new();
        for number in 0..4 {
            cells.extend(Cell::WHOLE.halves(1).map(|half| (Piece::Corner(number), half)));
            if self.winding.half_straight[number % 2] > 0.0 {
                cells.push((Piece::Straight(number), Cell::WHOLE));
            }
        }
        cells
    }

    fn corner_center(&self, number: usize) -> Vec3 {
        let [along, across] = self.winding.half_straight;
        let [x, y] = [[along, across], [-along, across], [-along, -across], [along, -across]][number % 4];
        Vec3([x, y, 0.0])
    }

    /// For a share of the way along a piece: the point of the core, and the direction from it to the wire.
    fn spoke(&self, piece: Piece, along: f64) -> [Vec3; 2] {
        let (on_core, quarter_turns) = match piece {
            Piece::Corner(number) => (self.corner_center(number), number as f64 + along),
            Piece::Straight(number) => {
                let [start, end] = [number, number + 1].map(|corner| self.corner_center(corner));
                (start + (end - start) * along, number as f64 + 1.0)
            }
        };
        let (sin, cos) = (FRAC_PI_2 * quarter_turns).sin_cos();
        [on_core, Vec3([cos, sin, 0.0])]
    }

    fn wire_point(&self, piece: Piece, [on_core, outward]: [Vec3; 2], outwards: f64) -> CoilPoint {
        let radius = self.winding.inner_radius() + outwards * self.winding.thickness();
        let length = match piece {
            Piece::Corner(_) => FRAC_PI_2 * radius,
            Piece::Straight(number) => 2.0 * self.winding.half_straight[number % 2],
        };
        CoilPoint { position: on_core + outward * radius, tangent: Vec3([-outward[1], outward[0], 0.0]) * length }
    }

    fn to_model_axes(&self, vector: Vec3) -> Vec3 {
        (0..3).map(|axis| self.winding.frame[axis] * vector[axis]).sum()
    }

    fn to_own_axes(&self, point: Vec3) -> Vec3 {
        Vec3(self.winding.frame.map(|axis| axis.dot(point - self.winding.center)))
    }

    /// The current elements `J dV` at the points of a grid on one piece, in the model's axes.
    pub(crate) fn elements(&self, piece: Piece, grid: &Grid) -> Vec<Particle> {
        let mut elements = Vec::with_capacity(grid.size());
        for (index, weight) in indices(grid.dims()).zip(grid.weights().iter()) {
            let [outwards, along, upwards] = grid.parameters(index);
            let CoilPoint { mut position, tangent } = self.wire_point(piece, self.spoke(piece, along), outwards);
            position[2] = (upwards - 0.5) * self.winding.height;
            let strength = self.to_model_axes(tangent * *weight);
            elements.push(Particle { position: self.winding.center + self.to_model_axes(position), strength });
        }
        elements
    }

    /// The mean over the thickness of `∮ term`, with cells that are refined towards `anchor`, in the coil's own axes.
    fn over_plan(&self, anchor: Vec3, smallest_share: f64, term: impl Fn(CoilPoint) -> Vec3) -> Vec3 {
        let winding = &self.winding;
        let smallest = smallest_share * winding.thickness().min(winding.height);
        let beyond_ends = (anchor[2].abs() - 0.5 * winding.height).max(0.0);
        let mut sum = Vec3::ZERO;
        let mut waiting = self.cells();
        while let Some((piece, cell)) = waiting.pop() {
            let [[inner, outer], [start, end], _] = cell.0;
            let spoke = self.spoke(piece, 0.5 * (start + end));
            let width = (outer - inner) * winding.thickness();
            let length = (end - start) * self.wire_point(piece, spoke, outer).tangent.norm();
            let radius = 0.5 * (width * width + length * length).sqrt();
            let mut offset = anchor - self.wire_point(piece, spoke, 0.5 * (inner + outer)).position;
            offset[2] = beyond_ends;
            if offset.norm() < REACH * radius && radius > smallest {
                waiting.extend(cell.halves(usize::from(length > width)).map(|half| (piece, half)));
                continue;
            }
            for (along, along_weight) in self.rule.points.iter().zip(&self.rule.weights) {
                let spoke = self.spoke(piece, start + (end - start) * along);
                for (outwards, weight) in self.rule.points.iter().zip(&self.rule.weights) {
                    let point = self.wire_point(piece, spoke, inner + (outer - inner) * outwards);
                    sum += term(point) * (weight * along_weight * (outer - inner) * (end - start));
                }
            }
        }
        sum
    }

    pub(crate) fn effect_at(&self, effect: Effect, target: Target) -> Vec3 {
        let height = self.winding.height;
        let anchor = self.to_own_axes(target.anchor);
        let point = self.to_own_axes(target.point);
        if self.winding.half_straight == [0.0; 2] {
            return self.to_model_axes(solenoid::effect_at(&self.winding, &self.rule, effect, point, anchor));
        }
        let sum = match effect {
            Effect::Field => self.over_plan(anchor, SMALLEST_FOR_FIELDS, |wire| {
                wire.tangent.cross(Column::new(point - wire.position, height).field())
            }),
            Effect::Potential => self.over_plan(anchor, SMALLEST_FOR_POTENTIALS, |wire| {
                wire.tangent * Column::new(point - wire.position, height).potential()
            }),
        };
        self.to_model_axes(sum) * (MU_0 / (4.0 * PI * height))
    }

    /// Neumann's formula, in which the two integrals along the axis give `2 h asinh(h / d) − 2 (√(h² + d²) − d)`.
    pub(crate) fn self_inductance(&self, reporter: &Reporter) -> Option<f64> {
        let height = self.winding.height;
        let coupling =
            |distance: f64| 2.0 * height * ((height / distance).asinh() - height / (height.hypot(distance) + distance));
        let of_grid = |piece: Piece, grid: &Grid| {
            let mut sum = Integral::ZERO;
            for (index, weight) in indices(grid.dims()).zip(grid.weights().iter()) {
                let [outwards, along, _] = grid.parameters(index);
                let here = self.wire_point(piece, self.spoke(piece, along), outwards);
                let potential = self.over_plan(here.position, SMALLEST_FOR_POTENTIALS, |wire| {
                    wire.tangent * coupling((here.position - wire.position).norm().max(CLOSEST * height))
                });
                // The other corners, and the opposite straight, link as much.
                let copies = if let Piece::Corner(_) = piece { 4.0 } else { 2.0 };
                sum.add([copies * weight * here.tangent.dot(potential)]);
            }
            sum
        };
        let plan = Cell([[0.0, 1.0], [0.0, 1.0], [0.5, 0.5]]);
        let pieces = if self.winding.half_straight == [0.0; 2] {
            vec![(Piece::Corner(0), plan.middle_across(1))]
        } else {
            [Piece::Corner(0), Piece::Straight(0), Piece::Straight(1)].map(|piece| (piece, plan)).into()
        };
        let integral = cubature::integrate(pieces, ORDER, reporter, of_grid)?;
        Some(integral.value[0] * MU_0 / (4.0 * PI * height * height))
    }
}

/// A target that meets a Gauss point counts as this share of the height away from it.
const CLOSEST: f64 = 1e-12;

/// The line along the axis through one point of the plan, as a target sees it.
struct Column {
    /// From its middle to the target.
    offset: Vec3,
    /// `d²`
    across_squared: f64,
    /// `u` of the nearer and of the further end, as if the target lay above the middle.
    levels: [f64; 2],
    /// `r` of the same ends.
    distances: [f64; 2],
}

impl Column {
    #[inline]
    fn new(offset: Vec3, height: f64) -> Self {
        let across_squared = (offset[0] * offset[0] + offset[1] * offset[1]).max((CLOSEST * height).powi(2));
        let levels = [offset[2].abs() - 0.5 * height, offset[2].abs() + 0.5 * height];
        Self { offset, across_squared, levels, distances: levels.map(|level| (across_squared + level * level).sqrt()) }
    }

    /// `∫ du / r`. Each branch avoids the difference of close numbers.
    #[inline]
    fn potential(&self) -> f64 {
        let [near, far] = self.levels;
        let [to_near, to_far] = self.distances;
        let at_near_end = if near >= 0.0 { near + to_near } else { self.across_squared / (to_near - near) };
        ((far + to_far) / at_near_end).ln()
    }

    /// `∫ (d + u axis) du / r³`
    #[inline]
    fn field(&self) -> Vec3 {
        let [near, far] = self.levels;
        let [to_near, to_far] = self.distances;
        let common = (far + near) * (far - near) / (to_near * to_far);
        let across = if near >= 0.0 {
            common / (far * to_near + near * to_far)
        } else {
            (far / to_far - near / to_near) / self.across_squared
        };
        let along = (common / (to_near + to_far)).copysign(self.offset[2]);
        Vec3([self.offset[0] * across, self.offset[1] * across, along])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// About x.
    fn winding(half_straight: [f64; 2], radii: [f64; 2], height: f64) -> Winding {
        Winding { center: Vec3([1.0, 2.0, 3.0]), frame: [1, 2, 0].map(Vec3::axis), half_straight, radii, height }
    }

    fn field(winding: &Winding, offset: [f64; 3]) -> Vec3 {
        FreeCoil::new(winding).effect_at(Effect::Field, (winding.center + Vec3(offset)).into())
    }

    #[test]
    fn a_thick_solenoid_has_its_closed_form_on_the_axis() {
        let coil = winding([0.0; 2], [1.0, 1.5], 2.0);
        let of_end = |u: f64| u * ((1.5 + u.hypot(1.5)) / (1.0 + u.hypot(1.0))).ln();
        for level in [0.0, -0.7, 1.0, 30.0] {
            let expected = 0.5 * MU_0 * (of_end(level + 1.0) - of_end(level - 1.0));
            assert!((field(&coil, [level, 0.0, 0.0]) - Vec3::axis(0) * expected).norm() < 1e-5 * expected);
        }
    }

    #[test]
    fn the_field_falls_evenly_through_the_winding_of_a_long_racetrack() {
        let coil = winding([1.0, 0.5], [0.2, 0.6], 1e4);
        for (along_y, share) in [(0.0, 1.0), (1.3, 0.75), (1.5, 0.25), (1.7, 0.0)] {
            assert!((field(&coil, [0.0, along_y, 0.1])[0] * 1e4 / MU_0 - share).abs() < 1e-4);
        }
    }

    #[test]
    fn the_field_is_the_curl_of_the_potential() {
        let coil = winding([1.0, 0.5], [0.2, 0.6], 0.8);
        let anchor = coil.center + Vec3([-0.6, 1.4, 0.7]);
        let potential = |point: Vec3| FreeCoil::new(&coil).effect_at(Effect::Potential, Target { point, anchor });
        let part = |axis: Vec3| axis.cross(potential(anchor + axis * 1e-5) - potential(anchor - axis * 1e-5)) / 2e-5;
        let curl: Vec3 = [0, 1, 2].map(Vec3::axis).into_iter().map(part).sum();
        assert!((curl - field(&coil, [-0.6, 1.4, 0.7])).norm() < 1e-6 * curl.norm());
    }

    #[test]
    fn a_circular_coil_has_the_effects_of_a_racetrack_without_straights() {
        let [round, nearly] = [0.0, 1e-12].map(|straight| FreeCoil::new(&winding([straight; 2], [1.0, 1.5], 0.8)));
        let mut random = fastrand::Rng::with_seed(3);
        for effect in [Effect::Field, Effect::Potential].repeat(40) {
            let point = round.winding.center + Vec3([1.0, 3.0, 3.0].map(|side| side * (random.f64() - 0.5)));
            let [found, expected] = [&round, &nearly].map(|coil| coil.effect_at(effect, point.into()));
            assert!((found - expected).norm() < 2e-5 * MU_0, "{effect:?} {point:?}");
        }
    }

    #[test]
    fn self_inductances_are_those_of_the_textbooks() {
        let inductance = |coil: Winding| FreeCoil::new(&coil).self_inductance(&Reporter::quiet()).unwrap() / MU_0;
        // Brooks' coil has 1.6994e-6 H per metre of its mean radius.
        assert!((inductance(winding([0.0; 2], [1.0, 2.0], 1.0)) * MU_0 / (1.5 * 1.6994e-6) - 1.0).abs() < 1e-4);
        // A slender ring has R (ln(8 R / g) − 2), and a square section of side a has g = 0.44705 a.
        let slender = inductance(winding([0.0; 2], [0.999, 1.001], 0.002));
        assert!((slender / ((8.0_f64 / (0.44705 * 0.002)).ln() - 2.0) - 1.0).abs() < 1e-4);
        // A long and thin one has its area over its length.
        let long = inductance(winding([1.0, 0.5], [0.5, 0.500_001], 1e5));
        assert!((long * 1e5 / (2.0 + 3.0 + 0.25 * PI) - 1.0).abs() < 1e-4);
    }
}
