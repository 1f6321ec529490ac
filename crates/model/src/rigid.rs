//! Motions that keep all lengths: turns, shifts and reflections.

use cotree_support::{Bounds, Vec3};

/// Directions that differ by less are the same but for rounding.
const ROUNDING: f64 = 1e-9;

/// `x ↦ origin + Σ xᵢ axesᵢ`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rigid {
    /// The images of x, y and z.
    pub axes: [Vec3; 3],
    pub origin: Vec3,
}

impl Default for Rigid {
    fn default() -> Self {
        Self::IDENTITY
    }
}

impl Rigid {
    pub const IDENTITY: Self =
        Self { axes: [Vec3([1.0, 0.0, 0.0]), Vec3([0.0, 1.0, 0.0]), Vec3([0.0, 0.0, 1.0])], origin: Vec3::ZERO };

    pub fn shift(origin: Vec3) -> Self {
        Self { origin, ..Self::IDENTITY }
    }

    /// Anticlockwise about a unit vector through the origin, by Rodrigues' formula. Right angles are exact.
    pub fn turn(axis: Vec3, degrees: f64) -> Self {
        let Vec3([cos, sin, _]) = Vec3::axis(0).turned_about_z(degrees);
        let turned = |vector: Vec3| {
            let along = axis * axis.dot(vector);
            along + (vector - along) * cos + axis.cross(vector) * sin
        };
        Self { axes: Self::IDENTITY.axes.map(turned), origin: Vec3::ZERO }
    }

    /// In the plane through the origin across x, y or z.
    pub fn reflection(axis: usize) -> Self {
        let mut reflection = Self::IDENTITY;
        reflection.axes[axis][axis] = -1.0;
        reflection
    }

    /// Takes z to a unit vector, and x to the axis that is furthest from that. The axes x, y and z are thus only permuted.
    pub fn along(direction: Vec3, origin: Vec3) -> Self {
        let nearest = (0..3).max_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs())).unwrap_or(2);
        let [next, last] = [1, 2].map(|step| (nearest + step) % 3);
        let furthest = Vec3::axis(if direction[last].abs() < direction[next].abs() { last } else { next });
        let first = (furthest - direction * direction.dot(furthest)).unit();
        Self { axes: [first, direction.cross(first), direction], origin }
    }

    pub fn vector(&self, vector: Vec3) -> Vec3 {
        self.axes[0] * vector[0] + self.axes[1] * vector[1] + self.axes[2] * vector[2]
    }

    pub fn point(&self, point: Vec3) -> Vec3 {
        self.origin + self.vector(point)
    }

    /// The box round the image of a box.
    pub fn bounds(&self, bounds: Bounds) -> Bounds {
        Bounds::around(bounds.corners().map(|corner| self.point(corner)))
    }

    /// The motion that makes `first`, and then this one.
    pub fn after(&self, first: &Self) -> Self {
        Self { origin: self.point(first.origin), axes: first.axes.map(|axis| self.vector(axis)) }
    }

    pub fn inverse(&self) -> Self {
        let axes = [0, 1, 2].map(|row| Vec3::from_fn(|column| self.axes[column][row]));
        Self { origin: -Self { origin: Vec3::ZERO, axes }.vector(self.origin), axes }
    }

    /// The same motion with another point in the place of the origin.
    pub fn about(&self, point: Vec3) -> Self {
        Self::shift(point).after(self).after(&Self::shift(-point))
    }

    /// Whether it turns a right hand into a left one.
    pub fn reflects(&self) -> bool {
        self.axes[0].cross(self.axes[1]).dot(self.axes[2]) < 0.0
    }

    /// Which of x, y and z the image of one of them runs along or against, if any.
    pub fn aligned_with(&self, axis: usize) -> Option<usize> {
        (0..3).find(|&other| self.axes[axis].cross(Vec3::axis(other)).norm() <= ROUNDING)
    }

    /// It is the same for motions that turn alike but for rounding.
    pub fn orientation(&self) -> [[i64; 3]; 3] {
        self.axes.map(|axis| axis.0.map(|component| (component / ROUNDING).round() as i64))
    }

    /// The axis and the radians of a motion that does not reflect. The largest component of its quaternion gives the others.
    pub fn axis_and_angle(&self) -> (Vec3, f64) {
        let [x, y, z] = self.axes;
        let skew = Vec3([y[2] - z[1], z[0] - x[2], x[1] - y[0]]);
        let trace = x[0] + y[1] + z[2];
        let largest = (0..3).max_by(|&a, &b| self.axes[a][a].total_cmp(&self.axes[b][b])).unwrap_or(0);
        let (real, imaginary) = if trace >= self.axes[largest][largest] {
            (1.0 + trace, skew)
        } else {
            let symmetric = Vec3::from_fn(|row| self.axes[largest][row] + self.axes[row][largest]);
            (skew[largest], symmetric + Vec3::axis(largest) * (1.0 - trace))
        };
        let axis = if imaginary == Vec3::ZERO { Vec3::axis(2) } else { imaginary.unit() };
        (axis, 2.0 * imaginary.norm().atan2(real))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_third_of_a_turn_about_the_diagonal_permutes_the_axes() {
        let turn = Rigid::turn(Vec3([1.0; 3]).unit(), 120.0);
        assert!((turn.vector(Vec3([1.0, 2.0, 3.0])) - Vec3([3.0, 1.0, 2.0])).norm() < 1e-14);
        assert_eq!(turn.orientation(), Rigid::along(Vec3::axis(0), Vec3::ZERO).orientation());
    }

    #[test]
    fn a_turn_is_made_again_from_its_axis_and_angle() {
        for degrees in [0.0, 1e-3, 75.0, 180.0, 260.0] {
            let turn = Rigid::turn(Vec3([0.3, -0.9, 0.2]).unit(), degrees);
            let (axis, radians) = turn.axis_and_angle();
            let undone = Rigid::turn(axis, radians.to_degrees()).inverse().after(&turn);
            assert_eq!(undone.orientation(), Rigid::IDENTITY.orientation(), "{degrees}");
        }
    }
}
