//! Splines on the unit cube: knots, quadrature, NURBS maps and the spaces of the de Rham complex.
//!
//! Every array with three indices has its first index running fastest.

pub mod knots;
pub mod nurbs;
pub mod quadrature;
pub mod space;
pub mod tensor;

/// All index triples below `dims`, in storage order.
pub fn indices(dims: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..dims[2]).flat_map(move |k| (0..dims[1]).flat_map(move |j| (0..dims[0]).map(move |i| [i, j, k])))
}

/// The place of an index triple in storage order.
#[inline]
pub fn flat(dims: [usize; 3], index: [usize; 3]) -> usize {
    index[0] + dims[0] * (index[1] + dims[1] * index[2])
}

pub fn volume(dims: [usize; 3]) -> usize {
    dims.iter().product()
}

/// One of the six sides of the unit cube. Users know them as 1 to 6: u min, u max, v min, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Side(u8);

impl Side {
    pub const ALL: [Self; 6] = [Self(0), Self(1), Self(2), Self(3), Self(4), Self(5)];

    pub fn new(normal: usize, high: bool) -> Self {
        Self(2 * normal as u8 + u8::from(high))
    }

    pub fn from_number(number: usize) -> Option<Self> {
        Self::ALL.get(number.checked_sub(1)?).copied()
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn normal(self) -> usize {
        self.index() / 2
    }

    pub fn is_high(self) -> bool {
        self.0 % 2 == 1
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
        let (mut point, [first, second]) = ([f64::from(self.is_high()); 3], self.tangents());
        (point[first], point[second]) = (s, t);
        point
    }
}

impl std::fmt::Display for Side {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.0 + 1)
    }
}

/// The trilinear function with these values at the corners of the unit cube, and its derivatives.
pub fn trilinear(corners: &[f64; 8], at: [f64; 3]) -> (f64, crate::Vec3) {
    let (mut value, mut slopes) = (0.0, crate::Vec3::ZERO);
    for (corner, weight) in indices([2; 3]).zip(corners) {
        let [u, v, w] = [0, 1, 2].map(|d| if corner[d] == 1 { at[d] } else { 1.0 - at[d] });
        value += weight * u * v * w;
        slopes += crate::Vec3::from_fn(|d| weight * [v * w, u * w, u * v][d] * (2.0 * corner[d] as f64 - 1.0));
    }
    (value, slopes)
}
