//! Splines on the unit cube: knots, quadrature, NURBS maps and the spaces of the de Rham complex.
//!
//! Every array with three indices has its first index running fastest.
//!
//! A mesh may have a million patches and a handful of knot vectors. So whatever follows from knots alone is worked
//! out once, hangs on the value that it follows from, and is dropped with the last clone of that value:
//!
//! | Value | Keeps |
//! |---|---|
//! | [`knots::Knots`] | Its Gauss rules, if it is short and many patches have it |
//! | [`quadrature::Rule`] | The splines at its points, and the operators made of them |
//! | [`shape::Shape`] | The pattern of the matrices, and where in it each integral goes |

pub mod banded;
pub mod blocks;
pub mod cubature;
mod difference;
pub mod edge_blocks;
mod knot_vector;
pub mod knots;
mod map_values;
mod memo;
pub mod nurbs;
pub mod pairs;
pub mod quadrature;
mod restriction;
mod sampled;
#[doc(hidden)]
pub mod samples;
pub mod shape;
pub mod sharing;
pub mod simplex;
pub mod space;
pub mod tensor;

use cotree_support::Vec3;

/// All index triples below `dims`, in storage order.
#[inline]
pub fn indices(dims: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + Clone {
    let mut upcoming = [0; 3];
    (0..volume(dims)).map(move |_| {
        let index = upcoming;
        upcoming = successor(dims, index);
        index
    })
}

/// The triple that follows `index` in storage order.
#[inline]
fn successor(dims: [usize; 3], [i, j, k]: [usize; 3]) -> [usize; 3] {
    if i + 1 < dims[0] {
        [i + 1, j, k]
    } else if j + 1 < dims[1] {
        [0, j + 1, k]
    } else {
        [0, 0, k + 1]
    }
}

/// The place of an index triple in storage order.
#[inline]
pub fn flat(dims: [usize; 3], index: [usize; 3]) -> usize {
    index[0] + dims[0] * (index[1] + dims[1] * index[2])
}

/// How far one step along each direction moves in storage order.
#[inline]
pub fn strides(dims: [usize; 3]) -> [usize; 3] {
    [1, dims[0], dims[0] * dims[1]]
}

/// How many triples there are below `dims`.
#[inline]
pub fn volume(dims: [usize; 3]) -> usize {
    dims[0].saturating_mul(dims[1]).saturating_mul(dims[2])
}

/// The two other directions, such that the three in this order are right-handed.
#[inline]
pub fn following(direction: usize) -> [usize; 2] {
    [(direction + 1) % 3, (direction + 2) % 3]
}

/// One of the six sides of the unit cube. Users know them as 1 to 6: u min, u max, v min, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Side(u8);

impl Side {
    pub const ALL: [Self; 6] = [Self(0), Self(1), Self(2), Self(3), Self(4), Self(5)];

    pub fn new(normal: usize, high: bool) -> Self {
        Self(2 * normal as u8 + u8::from(high))
    }

    /// From the number that users know it by.
    pub fn from_number(number: usize) -> Option<Self> {
        Self::ALL.get(number.checked_sub(1)?).copied()
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The direction whose parameter is constant on the side.
    pub fn normal(self) -> usize {
        self.index() / 2
    }

    /// Whether that parameter is 1 and not 0.
    pub fn is_high(self) -> bool {
        self.index() % 2 == 1
    }

    /// The sign of the outward direction along the normal parameter.
    pub fn outward(self) -> f64 {
        if self.is_high() { 1.0 } else { -1.0 }
    }

    /// The two directions along the side, ascending.
    pub fn tangents(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.normal()]
    }

    /// The parameters of the point that lies at `(s, t)` on this side.
    pub fn point(self, s: f64, t: f64) -> [f64; 3] {
        let [first, second] = self.tangents();
        let mut point = [f64::from(self.is_high()); 3];
        point[first] = s;
        point[second] = t;
        point
    }
}

impl std::fmt::Display for Side {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.index() + 1)
    }
}

/// The trilinear function with these values at the corners of the unit cube, and its derivatives.
#[inline]
pub fn trilinear(corners: &[f64; 8], at: [f64; 3]) -> (f64, Vec3) {
    // The two linear functions of one variable are 1 − t and t.
    const HAT_SLOPES: [f64; 2] = [-1.0, 1.0];
    let [u, v, w] = at.map(|t| [1.0 - t, t]);
    let mut value = 0.0;
    let mut slopes = Vec3::ZERO;
    for ([i, j, k], &corner) in indices([2; 3]).zip(corners) {
        value += corner * u[i] * v[j] * w[k];
        slopes +=
            Vec3([HAT_SLOPES[i] * v[j] * w[k], u[i] * HAT_SLOPES[j] * w[k], u[i] * v[j] * HAT_SLOPES[k]]) * corner;
    }
    (value, slopes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_come_in_storage_order() {
        for dims in [[3, 1, 2], [1, 1, 1], [2, 4, 3], [2, 0, 3]] {
            let places: Vec<usize> = indices(dims).map(|index| flat(dims, index)).collect();
            assert_eq!(places, Vec::from_iter(0..volume(dims)));
        }
    }

    #[test]
    fn a_trilinear_function_is_reproduced_from_its_corners() {
        let function = |[u, v, w]: [f64; 3]| 1.0 + 2.0 * u - v * w + 4.0 * u * v * w;
        let corners = std::array::from_fn(|corner| function([1, 2, 4].map(|bit| f64::from(corner & bit != 0))));
        let at = [0.5, 0.25, 0.75];
        assert_eq!(trilinear(&corners, at), (function(at), Vec3([2.75, 0.75, 0.25])));
    }
}
