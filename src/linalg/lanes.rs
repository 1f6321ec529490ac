//! Values at many points, worked on eight at a time.
//!
//! A formula is written once, on [`Lane`]s. [`fields`] and [`totals`] compile it for each set of vector
//! instructions and choose at run time. That works only if the formula is inlined into them.

use crate::Vec3;
use std::cell::RefCell;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

pub const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Lane(pub [f64; WIDTH]);

macro_rules! lane_operator {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Lane {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..WIDTH {
                    self.0[i] = self.0[i].$method(other.0[i]);
                }
                self
            }
        }
        impl $trait<f64> for Lane {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
lane_operator!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Lane {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// `(-1)^(k/2) / k!`
const TAYLOR: [f64; 22] = {
    let mut terms = [1.0; 22];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64 * if k % 2 == 0 { -1.0 } else { 1.0 };
        k += 1;
    }
    terms
};

impl Lane {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for value in &mut self.0 {
            *value = function(*value);
        }
        self
    }

    /// Sine and cosine, to an absolute error near rounding for arguments below a million.
    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        // Adding and taking away 1.5 * 2^52 rounds to the nearest integer.
        const ROUND: f64 = 6_755_399_441_055_744.0;
        const PI_HEAD: f64 = std::f32::consts::PI as f64;
        const PI_TAIL: f64 = (std::f64::consts::PI - PI_HEAD) + 1.224_646_799_147_353_2e-16;
        let half_turns = (self * std::f64::consts::FRAC_1_PI + ROUND) - ROUND;
        let angle = (self - half_turns * PI_HEAD) - half_turns * PI_TAIL;
        let odd = half_turns - ((half_turns * 0.5 + ROUND) - ROUND) * 2.0;
        let sign = odd * odd * -2.0 + 1.0;
        let square = angle * angle;
        let (mut sin, mut cos) = (Self::splat(TAYLOR[21]), Self::splat(TAYLOR[20]));
        for k in (0..10).rev() {
            sin = sin * square + TAYLOR[2 * k + 1];
            cos = cos * square + TAYLOR[2 * k];
        }
        (sin * angle * sign, cos * sign)
    }
}

/// One number per point. The last lane is filled up with values that no result may depend on.
#[derive(Clone, Debug, Default)]
pub struct Field {
    lanes: Vec<Lane>,
    len: usize,
}

thread_local! {
    /// Fields are made and dropped by the thousand. Reusing them spares clearing them, and keeps them in the cache.
    static SPARE: RefCell<Vec<Vec<Lane>>> = const { RefCell::new(Vec::new()) };
}

impl Drop for Field {
    fn drop(&mut self) {
        const MOST_SPARES: usize = 64;
        const MOST_LANES: usize = 1 << 12;
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if (1..=MOST_LANES).contains(&self.lanes.len()) {
                spare.push(std::mem::take(&mut self.lanes));
            }
            // Sizes that are no longer asked for make room.
            if spare.len() > MOST_SPARES {
                spare.remove(0);
            }
        });
    }
}

impl Field {
    /// With any values, all to be overwritten.
    pub fn scratch(len: usize) -> Self {
        let count = len.div_ceil(WIDTH);
        let fits = |lanes: &Vec<Lane>| (count..=2 * count).contains(&lanes.len());
        let spare = SPARE.with_borrow_mut(|spare| spare.iter().rposition(fits).map(|at| spare.remove(at)));
        Self { lanes: spare.unwrap_or_else(|| vec![Lane::default(); count]), len }
    }

    pub fn zeros(len: usize) -> Self {
        let mut field = Self::scratch(len);
        field.fill(0.0);
        field
    }

    /// A copy of the values, with zeros up to the end of the last lane.
    pub fn padded(values: &[f64]) -> Self {
        let mut field = Self::scratch(values.len());
        field.lanes_mut().last_mut().into_iter().for_each(|last| *last = Lane::default());
        field.copy_from_slice(values);
        field
    }

    pub fn lanes_mut(&mut self) -> &mut [Lane] {
        &mut self.lanes[..self.len.div_ceil(WIDTH)]
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> Lane {
        self.lanes[index]
    }
}

impl Deref for Field {
    type Target = [f64];
    #[inline]
    fn deref(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.lanes)[..self.len]
    }
}

impl DerefMut for Field {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.lanes)[..self.len]
    }
}

/// One vector per point.
#[derive(Clone, Debug, Default)]
pub struct VectorField(pub [Field; 3]);

impl VectorField {
    pub fn from_fn(len: usize, mut vector: impl FnMut(usize) -> Vec3) -> Self {
        Self(pointwise(len, |point| vector(point).0))
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> Vec3<Lane> {
        Vec3([self.0[0].lane(index), self.0[1].lane(index), self.0[2].lane(index)])
    }

    #[inline]
    pub fn at(&self, point: usize) -> Vec3 {
        Vec3([self.0[0][point], self.0[1][point], self.0[2][point]])
    }
}

/// `N` fields of `len` points from a formula for one point, where lanes do not apply.
pub fn pointwise<const N: usize>(len: usize, mut formula: impl FnMut(usize) -> [f64; N]) -> [Field; N] {
    let mut results = std::array::from_fn(|_| Field::scratch(len));
    for point in 0..len {
        for (field, value) in results.iter_mut().zip(formula(point)) {
            field[point] = value;
        }
    }
    results
}

/// Hands each lane's values to a sink. A closure in its place would be compiled without the chosen instructions.
struct Sweep<F, S> {
    lanes: usize,
    formula: F,
    sink: S,
}

impl<const N: usize, F: Fn(usize) -> [Lane; N], S: FnMut(usize, [Lane; N])> pulp::WithSimd for Sweep<F, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<I: pulp::Simd>(mut self, _: I) {
        for index in 0..self.lanes {
            (self.sink)(index, (self.formula)(index));
        }
    }
}

#[inline(always)]
fn sweep<const N: usize>(lanes: usize, formula: impl Fn(usize) -> [Lane; N], sink: impl FnMut(usize, [Lane; N])) {
    pulp::Arch::new().dispatch(Sweep { lanes, formula, sink });
}

/// `N` fields of `len` points from a formula for one lane.
#[inline(always)]
pub fn fields<const N: usize>(len: usize, formula: impl Fn(usize) -> [Lane; N]) -> [Field; N] {
    let lanes = len.div_ceil(WIDTH);
    let mut results: [Field; N] = std::array::from_fn(|_| Field::scratch(len));
    let mut targets = results.each_mut().map(|field| &mut field.lanes[..lanes]);
    sweep(
        lanes,
        formula,
        #[inline(always)]
        |index: usize, values: [Lane; N]| {
            for k in 0..N {
                targets[k][index] = values[k];
            }
        },
    );
    results
}

/// The sums over `len` points of `N` quantities.
#[inline(always)]
pub fn totals<const N: usize>(len: usize, formula: impl Fn(usize) -> [Lane; N]) -> [f64; N] {
    let mut sums = [Lane::default(); N];
    sweep(
        len.div_ceil(WIDTH),
        formula,
        #[inline(always)]
        |index: usize, mut values: [Lane; N]| {
            if (index + 1) * WIDTH > len {
                values.iter_mut().for_each(|value| value.0[len % WIDTH..].fill(0.0));
            }
            for k in 0..N {
                sums[k] = sums[k] + values[k];
            }
        },
    );
    sums.map(|sum| sum.0.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_agree_with_the_standard_library() {
        for step in -4000..4000 {
            let angle = f64::from(step) * 0.0371;
            let (sin, cos) = Lane::splat(angle).sin_cos();
            assert!((sin.0[0] - angle.sin()).abs() < 1e-15 && (cos.0[7] - angle.cos()).abs() < 1e-15, "{angle}");
        }
    }

    #[test]
    fn the_filling_of_the_last_lane_is_not_summed() {
        let [counts] = pointwise(11, |point| [point as f64 + 1.0]);
        assert_eq!(totals(11, |i| [counts.lane(i) / counts.lane(i)]), [11.0]);
    }
}
