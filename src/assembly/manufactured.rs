//! The paper's manufactured solution.

use crate::linalg::lanes::{Lane, VectorField, fields};

#[inline(always)]
fn of_sines(positions: &VectorField, formula: impl Fn([Lane; 3], [Lane; 3]) -> [Lane; 3]) -> VectorField {
    VectorField(fields(
        positions.0[0].len(),
        #[inline(always)]
        |i| {
            let point = positions.lane(i);
            let (x, y, z) = (point[0].sin_cos(), point[1].sin_cos(), point[2].sin_cos());
            formula([x.0, y.0, z.0], [x.1, y.1, z.1])
        },
    ))
}

/// `A = (sin x cos y cos z, −2 cos x sin y cos z, cos x cos y sin z)`
pub fn potential(positions: &VectorField) -> VectorField {
    of_sines(
        positions,
        #[inline(always)]
        |sin, cos| [sin[0] * cos[1] * cos[2], cos[0] * sin[1] * cos[2] * -2.0, cos[0] * cos[1] * sin[2]],
    )
}

/// `B = (−3 cos x sin y sin z, 0, 3 sin x sin y cos z)`
pub fn flux_density(positions: &VectorField) -> VectorField {
    of_sines(
        positions,
        #[inline(always)]
        |sin, cos| [cos[0] * sin[1] * sin[2] * -3.0, Lane::splat(0.0), sin[0] * sin[1] * cos[2] * 3.0],
    )
}
