//! Adaptive integration over boxes of parameters.
//!
//! Each box gets a Gauss rule, and for each direction the same rule with one point more along it. The change is that
//! direction's error. The boxes with the largest errors are halved across their worst direction.

use crate::quadrature::{Grid, Rule};
use crate::{Side, indices};
use cotree_support::Reporter;
use rayon::prelude::*;

/// The share of an integral that the estimated error may have. The true error is far smaller where the integrand is
/// smooth, and about as large where it is singular.
const TOLERANCE: f64 = 2e-5;

/// An integral that cancels counts as at least this share of its gross size.
const LEAST_SHARE_OF_GROSS: f64 = 0.03;

/// Bounds the work on an integrand that is not smooth: so many in all, and so many more for each box that is given.
const MOST_HALVINGS: usize = 3000;
const MOST_HALVINGS_PER_BOX: usize = 10;

/// A range for each parameter. One whose ends are equal makes the box a surface.
#[derive(Clone, Copy, Debug)]
pub struct Cell(pub [[f64; 2]; 3]);

impl Cell {
    pub const WHOLE: Self = Self([[0.0, 1.0]; 3]);

    /// The boxes between the breaks of each direction, or only their faces on one side of the unit cube.
    pub fn between(mut breaks: [Vec<f64>; 3], side: Option<Side>) -> Vec<Self> {
        if let Some(side) = side {
            breaks[side.normal()] = vec![f64::from(side.is_high()); 2];
        }
        let counts = breaks.each_ref().map(|breaks| breaks.len() - 1);
        let cell = |index: [usize; 3]| Self([0, 1, 2].map(|d| [breaks[d][index[d]], breaks[d][index[d] + 1]]));
        indices(counts).map(cell).collect()
    }

    pub fn is_flat(&self, direction: usize) -> bool {
        self.0[direction][0] == self.0[direction][1]
    }

    /// The parameters at a share of the way along each direction.
    pub fn at(&self, shares: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|direction| {
            let [from, to] = self.0[direction];
            from + (to - from) * shares[direction]
        })
    }

    /// The surface across the middle of a direction. Its rules have the weight 1 along that.
    pub fn middle_across(mut self, direction: usize) -> Self {
        self.0[direction] = [self.at([0.5; 3])[direction]; 2];
        self
    }

    pub fn halves(self, direction: usize) -> [Self; 2] {
        let middle = self.at([0.5; 3])[direction];
        let mut halves = [self; 2];
        halves[0].0[direction][1] = middle;
        halves[1].0[direction][0] = middle;
        halves
    }

    /// With so many Gauss points along each direction that is not flat.
    pub fn grid(&self, orders: [usize; 3]) -> Grid {
        Grid([0, 1, 2].map(|direction| {
            let range = self.0[direction];
            if self.is_flat(direction) { Rule::at(vec![range[0]]) } else { Rule::gauss(&range, orders[direction]) }
        }))
    }
}

/// The integrals of `N` components of like size.
#[derive(Clone, Copy, Debug)]
pub struct Integral<const N: usize> {
    pub value: [f64; N],
    /// The integral of their norm, in which nothing cancels.
    pub gross: f64,
}

impl<const N: usize> Integral<N> {
    pub const ZERO: Self = Self { value: [0.0; N], gross: 0.0 };

    /// Adds one point's weighted values.
    pub fn add(&mut self, term: [f64; N]) {
        for (sum, part) in self.value.iter_mut().zip(term) {
            *sum += part;
        }
        self.gross += length(term);
    }
}

fn length<const N: usize>(components: [f64; N]) -> f64 {
    components.iter().map(|component| component * component).sum::<f64>().sqrt()
}

struct CellEstimate<Piece, const N: usize> {
    piece: Piece,
    cell: Cell,
    integral: Integral<N>,
    errors: [f64; 3],
}

impl<Piece: Copy, const N: usize> CellEstimate<Piece, N> {
    fn new(piece: Piece, cell: Cell, order: usize, rule: &impl Fn(Piece, &Grid) -> Integral<N>) -> Self {
        let lower = rule(piece, &cell.grid([order; 3]));
        let mut integral = lower;
        let mut errors = [0.0; 3];
        for direction in (0..3).filter(|&direction| !cell.is_flat(direction)) {
            let mut orders = [order; 3];
            orders[direction] += 1;
            let higher = rule(piece, &cell.grid(orders));
            let change: [f64; N] = std::array::from_fn(|place| higher.value[place] - lower.value[place]);
            errors[direction] = length(change);
            for (sum, part) in integral.value.iter_mut().zip(change) {
                *sum += part;
            }
        }
        Self { piece, cell, integral, errors }
    }

    fn error(&self) -> f64 {
        self.errors.iter().sum()
    }

    fn halves(&self) -> [(Piece, Cell); 2] {
        let worst = (0..3).max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b])).unwrap_or(0);
        self.cell.halves(worst).map(|half| (self.piece, half))
    }
}

fn total<Piece, const N: usize>(estimates: &[CellEstimate<Piece, N>]) -> Integral<N> {
    let mut sum = Integral::ZERO;
    for CellEstimate { integral, .. } in estimates {
        for (sum, part) in sum.value.iter_mut().zip(integral.value) {
            *sum += part;
        }
        sum.gross += integral.gross;
    }
    sum
}

/// The sum over boxes of several pieces, where `rule` integrates over a grid on one piece. Nothing, if the sum does not
/// settle, or if the deadline comes first.
pub fn integrate<Piece: Copy + Send + Sync, const N: usize>(
    waiting: Vec<(Piece, Cell)>,
    order: usize,
    reporter: &Reporter,
    rule: impl Fn(Piece, &Grid) -> Integral<N> + Sync,
) -> Option<Integral<N>> {
    integrate_loosely(waiting, order, 1.0, reporter, rule)
}

/// The same with a factor on the tolerance.
pub fn integrate_loosely<Piece: Copy + Send + Sync, const N: usize>(
    mut waiting: Vec<(Piece, Cell)>,
    order: usize,
    allowance: f64,
    reporter: &Reporter,
    rule: impl Fn(Piece, &Grid) -> Integral<N> + Sync,
) -> Option<Integral<N>> {
    let mut estimates = Vec::new();
    let mut halvings = 0;
    let most_halvings = MOST_HALVINGS + MOST_HALVINGS_PER_BOX * waiting.len();
    let estimate =
        |(piece, cell)| reporter.check_deadline().ok().map(|()| CellEstimate::new(piece, cell, order, &rule));
    while halvings <= most_halvings {
        estimates.extend(waiting.par_drain(..).map(estimate).collect::<Option<Vec<_>>>()?);
        let sum = total(&estimates);
        let allowed = allowance * TOLERANCE * length(sum.value).max(LEAST_SHARE_OF_GROSS * sum.gross);
        let mut error_left: f64 = estimates.iter().map(CellEstimate::error).sum();
        if !error_left.is_finite() {
            return None;
        }
        if error_left <= allowed {
            return Some(sum);
        }
        // The other half of what is allowed is left for the new boxes.
        estimates.sort_by(|a, b| a.error().total_cmp(&b.error()));
        while error_left > 0.5 * allowed
            && let Some(worst) = estimates.pop()
        {
            error_left -= worst.error();
            waiting.extend(worst.halves());
            halvings += 1;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_function(cell: Cell, function: impl Fn([f64; 3]) -> f64 + Sync) -> Option<f64> {
        let rule = |(), grid: &Grid| {
            let mut sum = Integral::ZERO;
            for (index, weight) in indices(grid.dims()).zip(grid.weights().iter()) {
                sum.add([weight * function(grid.parameters(index))]);
            }
            sum
        };
        integrate(vec![((), cell)], 3, &Reporter::quiet(), rule).map(|integral| integral.value[0])
    }

    #[test]
    fn a_singular_edge_and_a_sharp_peak_are_resolved() {
        let logarithm = of_function(Cell::WHOLE, |[u, v, _]| u.ln() * v).unwrap();
        assert!((logarithm + 0.5).abs() < 1e-4);
        // The potential of the unit square at its corner is 2 asinh 1.
        let square = Cell([[0.0, 1.0], [0.0, 1.0], [0.0, 0.0]]);
        let potential = of_function(square, |[u, v, _]| 1.0 / u.hypot(v)).unwrap();
        assert!((potential / (2.0 * 1_f64.asinh()) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn an_integral_that_does_not_exist_is_not_given() {
        assert_eq!(of_function(Cell::WHOLE, |[u, v, w]| (u + v + w - 1.3).abs().powi(-2)), None);
    }
}
