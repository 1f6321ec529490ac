//! The reference tetrahedron, the four bricks that it is cut into, and cubic maps of it.
//!
//! A point has the barycentric coordinates `λ₀` to `λ₃`, which sum to 1. Its three Cartesian coordinates are `λ₁`, `λ₂` and `λ₃`.

use crate::indices;
use cotree_linalg::dense;
use cotree_support::Vec3;
use faer::Mat;

pub type Barycentric = [f64; 4];

/// The ends of each edge, ascending.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

/// The corners of the face opposite each corner, ascending.
pub const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]];

/// Of each barycentric coordinate.
pub const GRADIENTS: [Vec3; 4] = [Vec3([-1.0; 3]), Vec3([1.0, 0.0, 0.0]), Vec3([0.0, 1.0, 0.0]), Vec3([0.0, 0.0, 1.0])];

/// The corner that a direction of the brick at a corner leads towards.
#[inline]
pub fn corner_towards(corner: usize, direction: usize) -> usize {
    (corner + direction + 1) % 4
}

/// The direction of the brick at a corner that leads towards another corner.
#[inline]
pub fn direction_towards(corner: usize, other: usize) -> usize {
    (other + 3 - corner) % 4
}

/// The corners that a vertex of a brick is the mean of. `far` says in which directions that vertex lies at the high end.
pub fn corners_of_brick_vertex(corner: usize, far: [usize; 3]) -> impl Iterator<Item = usize> + Clone {
    let others = (0..3).filter(move |&direction| far[direction] == 1);
    std::iter::once(corner).chain(others.map(move |direction| corner_towards(corner, direction)))
}

/// A point of the brick at a corner. The brick is trilinear between that corner, the middles of its edges and faces, and the centre.
pub fn in_brick(corner: usize, parameters: [f64; 3]) -> Barycentric {
    let mut point = [0.0; 4];
    for far in indices([2; 3]) {
        let blend: f64 = (0..3).map(|d| if far[d] == 1 { parameters[d] } else { 1.0 - parameters[d] }).product();
        let members = corners_of_brick_vertex(corner, far);
        let count = members.clone().count() as f64;
        for member in members {
            point[member] += blend / count;
        }
    }
    point
}

/// The derivatives of [`in_brick`] along its three directions, in Cartesian coordinates. It is linear along each.
pub fn brick_tangents(corner: usize, parameters: [f64; 3]) -> [Vec3; 3] {
    std::array::from_fn(|direction| {
        let at_end = |end: f64| {
            let mut moved = parameters;
            moved[direction] = end;
            let [_, x, y, z] = in_brick(corner, moved);
            Vec3([x, y, z])
        };
        at_end(1.0) - at_end(0.0)
    })
}

/// The exponents of all monomials of one degree in the first `variables` barycentric coordinates.
pub fn exponents(variables: usize, degree: usize) -> Vec<[usize; 4]> {
    let counts = std::array::from_fn(|place| if place + 1 < variables { degree + 1 } else { 1 });
    let completed = |[i, j, k]: [usize; 3]| Some([degree.checked_sub(i + j + k)?, i, j, k]);
    indices(counts).filter_map(completed).collect()
}

/// The points whose coordinates are multiples of `1 / steps`, on the edge, face or cell of the first `corners` corners.
pub fn lattice(corners: usize, steps: usize) -> Vec<Barycentric> {
    exponents(corners, steps).into_iter().map(|counts| counts.map(|count| count as f64 / steps as f64)).collect()
}

/// The Gauss rule on `[0, 1]` for the weight `(1 − t)ᵃ`, from the eigenpairs of its Jacobi matrix (Golub and Welsch).
fn gauss_jacobi(count: usize, a: f64) -> Vec<(f64, f64)> {
    let entry = |row: usize, column: usize| {
        let n = row.max(column) as f64;
        let s = 2.0 * n + a;
        match row.abs_diff(column) {
            0 if s == 0.0 => 0.5,
            0 => 0.5 - 0.5 * a * a / (s * (s + 2.0)),
            1 => n * (n + a) / (s * (s * s - 1.0).sqrt()),
            _ => 0.0,
        }
    };
    let eigen = dense::eigenpairs(Mat::from_fn(count, count, entry).as_ref()).expect("the nodes lie between 0 and 1");
    (0..count).map(|node| (eigen.values[node], eigen.vectors[(0, node)].powi(2) / (a + 1.0))).collect()
}

/// Stroud's conical product of `count³` points with their weights. It is exact up to the degree `2 count − 1`.
pub fn rule(count: usize) -> Vec<(Barycentric, f64)> {
    let rules = [0.0, 1.0, 2.0].map(|exponent| gauss_jacobi(count, exponent));
    let point = |index: [usize; 3]| {
        let [(u, of_u), (v, of_v), (w, of_w)] = std::array::from_fn(|direction| rules[direction][index[direction]]);
        let rest = (1.0 - v) * (1.0 - w);
        ([(1.0 - u) * rest, u * rest, v * (1.0 - w), w], of_u * of_v * of_w)
    };
    indices([count; 3]).map(point).collect()
}

/// Of a cubic map.
pub const TERMS: usize = 20;
/// The first of the terms `λᵢ λⱼ`, which follow those of the corners, in the order of [`EDGES`].
pub const FIRST_BEND: usize = 4;
/// The first of the terms `λᵢ λⱼ (λᵢ − λⱼ)`.
pub const FIRST_SKEW: usize = 10;
/// The first of the terms `λᵢ λⱼ λₖ`, in the order of [`FACES`].
pub const FIRST_BULGE: usize = 16;

/// The values of the terms of a cubic map.
pub fn terms(point: Barycentric) -> [f64; TERMS] {
    let mut values = [0.0; TERMS];
    values[..FIRST_BEND].copy_from_slice(&point);
    for (edge, [i, j]) in EDGES.into_iter().enumerate() {
        values[FIRST_BEND + edge] = point[i] * point[j];
        values[FIRST_SKEW + edge] = point[i] * point[j] * (point[i] - point[j]);
    }
    for (face, [i, j, k]) in FACES.into_iter().enumerate() {
        values[FIRST_BULGE + face] = point[i] * point[j] * point[k];
    }
    values
}

/// Their gradients.
pub fn term_gradients(point: Barycentric) -> [Vec3; TERMS] {
    let mut gradients = [Vec3::ZERO; TERMS];
    gradients[..FIRST_BEND].copy_from_slice(&GRADIENTS);
    let of_product = |i: usize, j: usize| GRADIENTS[i] * point[j] + GRADIENTS[j] * point[i];
    for (edge, [i, j]) in EDGES.into_iter().enumerate() {
        gradients[FIRST_BEND + edge] = of_product(i, j);
        gradients[FIRST_SKEW + edge] =
            of_product(i, j) * (point[i] - point[j]) + (GRADIENTS[i] - GRADIENTS[j]) * (point[i] * point[j]);
    }
    for (face, [i, j, k]) in FACES.into_iter().enumerate() {
        gradients[FIRST_BULGE + face] = of_product(i, j) * point[k] + GRADIENTS[k] * (point[i] * point[j]);
    }
    gradients
}

/// A cubic map of the tetrahedron, by the coefficients of its [`terms`]. Those of a corner, an edge or a face depend on nothing else.
#[derive(Clone, Copy, Debug)]
pub struct CubicMap(pub [Vec3; TERMS]);

impl CubicMap {
    pub fn straight(corners: [Vec3; 4]) -> Self {
        let mut coefficients = [Vec3::ZERO; TERMS];
        coefficients[..FIRST_BEND].copy_from_slice(&corners);
        Self(coefficients)
    }

    /// The map that agrees with another at the corners, at the thirds of the edges, and in the middles of the faces.
    pub fn through(position: impl Fn(Barycentric) -> Vec3) -> Self {
        let point = |shares: &[(usize, f64)]| {
            let mut point = [0.0; 4];
            for &(corner, share) in shares {
                point[corner] = share;
            }
            point
        };
        let straight = Self::straight(std::array::from_fn(|corner| position(point(&[(corner, 1.0)]))));
        let mut map = straight;
        for (edge, [i, j]) in EDGES.into_iter().enumerate() {
            // At the thirds, the edge's two terms are 2/9 and ±2/27.
            let offset = |near: usize, far: usize| {
                let third = point(&[(near, 2.0 / 3.0), (far, 1.0 / 3.0)]);
                position(third) - (straight.0[near] * (2.0 / 3.0) + straight.0[far] * (1.0 / 3.0))
            };
            let (first, second) = (offset(i, j), offset(j, i));
            map.0[FIRST_BEND + edge] = (first + second) * (9.0 / 4.0);
            map.0[FIRST_SKEW + edge] = (first - second) * (27.0 / 4.0);
        }
        for (face, [i, j, k]) in FACES.into_iter().enumerate() {
            let middle = point(&[(i, 1.0 / 3.0), (j, 1.0 / 3.0), (k, 1.0 / 3.0)]);
            map.0[FIRST_BULGE + face] = (position(middle) - map.at(middle)) * 27.0;
        }
        map
    }

    /// 1, 2 or 3.
    pub fn degree(&self) -> usize {
        let has_any = |terms: &[Vec3]| terms.iter().any(|&term| term != Vec3::ZERO);
        if has_any(&self.0[FIRST_SKEW..]) { 3 } else { 1 + usize::from(has_any(&self.0[FIRST_BEND..FIRST_SKEW])) }
    }

    pub fn at(&self, point: Barycentric) -> Vec3 {
        self.combination(&terms(point))
    }

    /// The position at a point whose [`terms`] are known.
    pub fn combination(&self, terms: &[f64; TERMS]) -> Vec3 {
        let mut sum = Vec3::ZERO;
        for (&coefficient, &term) in self.0.iter().zip(terms) {
            sum += coefficient * term;
        }
        sum
    }

    /// The columns of the Jacobian, at a point whose [`term_gradients`] are known.
    pub fn tangents(&self, gradients: &[Vec3; TERMS]) -> [Vec3; 3] {
        let mut tangents = [Vec3::ZERO; 3];
        for (&coefficient, gradient) in self.0.iter().zip(gradients) {
            for direction in 0..3 {
                tangents[direction] += coefficient * gradient[direction];
            }
        }
        tangents
    }

    /// Those of the straight tetrahedron between its corners.
    pub fn chords(&self) -> [Vec3; 3] {
        [self.0[1] - self.0[0], self.0[2] - self.0[0], self.0[3] - self.0[0]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factorial(number: usize) -> f64 {
        (1..=number).map(|factor| factor as f64).product()
    }

    #[test]
    fn the_rule_integrates_monomials_up_to_its_degree() {
        for count in 1..=5 {
            let degree = 2 * count - 1;
            for powers in exponents(4, degree) {
                let monomial = |point: Barycentric| (0..4).map(|i| point[i].powi(powers[i] as i32)).product::<f64>();
                let sum: f64 = rule(count).into_iter().map(|(point, weight)| weight * monomial(point)).sum();
                let exact = powers.map(factorial).iter().product::<f64>() / factorial(degree + 3);
                assert!((sum / exact - 1.0).abs() < 1e-12, "{count} {powers:?}");
            }
        }
    }

    #[test]
    fn a_cubic_map_is_reproduced_with_its_slopes() {
        let position = |[_, x, y, z]: Barycentric| Vec3([x + y * y * z, y - x * x * x, z + x * y]);
        let map = CubicMap::through(position);
        let point = [0.1, 0.2, 0.3, 0.4];
        assert!((map.at(point) - position(point)).norm() < 1e-14);
        let along_x = map.tangents(&term_gradients(point))[0];
        assert!((along_x - Vec3([1.0, -3.0 * 0.2 * 0.2, 0.3])).norm() < 1e-13);
    }

    #[test]
    fn the_four_bricks_meet_in_the_centre() {
        for corner in 0..4 {
            assert_eq!(in_brick(corner, [0.0; 3])[corner], 1.0);
            assert_eq!(in_brick(corner, [1.0; 3]), [0.25; 4]);
            assert_eq!(direction_towards(corner, corner_towards(corner, 2)), 2);
        }
    }
}
