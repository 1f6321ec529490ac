//! The part of a plane across x, y or z that a slice shows.

use cotree_spline::Side;
use cotree_support::{Bounds, Vec3};

/// The largest, in pixels.
pub(crate) const WIDEST: usize = 780;
const TALLEST: usize = 620;
/// That of a very flat window still has room for its axes.
const LEAST_SIDE: usize = 60;

/// In pixels, rightwards and downwards from the top left corner.
pub(crate) type Place = [f64; 2];

#[derive(Clone, Copy)]
pub(crate) struct Rectangle {
    pub normal: usize,
    pub rightwards: usize,
    pub upwards: usize,
    pub center: Vec3,
    /// The side of a pixel.
    pub pitch: f64,
    pub columns: usize,
    pub rows: usize,
}

impl Rectangle {
    /// The one that covers the window, in the plane at a level along the normal.
    pub(crate) fn covering(window: Bounds, normal: usize, level: f64) -> Self {
        let [rightwards, upwards] = Side::new(normal, false).tangents();
        let size = window.max - window.min;
        let mut center = window.center();
        center[normal] = level;
        let pitch = f64::max(size[rightwards] / WIDEST as f64, size[upwards] / TALLEST as f64);
        let [columns, rows] = [rightwards, upwards].map(|axis| ((size[axis] / pitch).round() as usize).max(LEAST_SIDE));
        Self { normal, rightwards, upwards, center, pitch, columns, rows }
    }

    pub(crate) fn point(&self, [x, y]: Place) -> Vec3 {
        let mut point = self.center;
        point[self.rightwards] += self.pitch * (x - 0.5 * self.columns as f64);
        point[self.upwards] -= self.pitch * (y - 0.5 * self.rows as f64);
        point
    }

    pub(crate) fn place(&self, point: Vec3) -> Place {
        let offset = (point - self.center) / self.pitch;
        [0.5 * self.columns as f64 + offset[self.rightwards], 0.5 * self.rows as f64 - offset[self.upwards]]
    }

    /// The part of a vector that lies in the plane, rightwards and downwards.
    pub(crate) fn in_plane(&self, vector: Vec3) -> [f64; 2] {
        [vector[self.rightwards], -vector[self.upwards]]
    }

    /// Whether it meets the box round some places.
    pub(crate) fn meets(&self, places: impl Iterator<Item = Place>) -> bool {
        let panel = Bounds { min: Vec3::ZERO, max: Vec3([self.columns as f64, self.rows as f64, 0.0]) };
        Bounds::around(places.map(|[x, y]| Vec3([x, y, 0.0]))).meets(&panel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_results::samples::assert_near;

    #[test]
    fn the_first_pixel_lies_at_the_top_left() {
        let front = Rectangle::covering(Bounds { min: Vec3::ZERO, max: Vec3([4.0, 1.0, 2.0]) }, 1, 0.25);
        assert_near(front.point([0.0, 0.0]), Vec3([0.0, 0.25, 2.0]), 1e-12);
        assert_eq!(front.place(Vec3([4.0, 0.25, 0.0])).map(f64::round), [780.0, 390.0]);
    }
}
