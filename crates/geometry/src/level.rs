//! The meshes of the refinement loop, level by level.
//!
//! The field is smooth but for the edges of parts, where it is singular. Elements that shrink geometrically towards those
//! edges, under a rising degree, make the error fall by a like factor at each step (Babuška and Guo's hp method).
//! Each level improves on the last *everywhere*, so the difference of two shows every kind of error.
//!
//! The constants were chosen by trial on shields, pot cores, C-cores, magnets on steel and the TEAM problems. The time to
//! an accuracy changes little near them.

use cotree_model::Model;

/// At level 1, the elements at an edge are this share of the length on which the field varies there.
const FIRST_CORNER_SHARE: f64 = 1.2;
/// The factor on that from one level to the next.
const CORNER_RATE: f64 = 0.6;

/// At level 1, each element may be this many times its neighbour.
const FIRST_GROWTH: f64 = 4.0;
/// The share by which each level has more elements for the same growth.
const DENSITY_RATE: f64 = 0.08;

/// The elements of a patch along each direction, and its degree, add up to about this. A larger patch is slow to
/// factorise, and each cut between smaller ones repeats unknowns.
const WIDTH_OF_A_PATCH: f64 = 8.0;
const ELEMENTS_PER_PATCH: [f64; 2] = [3.0, 5.0];

/// Without iron, most results are integrals over the sources, and hardly depend on the mesh. So level 1 has elements at the
/// edges that are larger by this share, and each further level by half as much.
const RELIEF_WITHOUT_IRON: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Level {
    number: usize,
    has_iron: bool,
}

impl Level {
    /// The level that a model asks for, if any.
    pub fn of(model: &Model) -> Option<Self> {
        model.meshing.level.map(|number| Self { number, has_iron: model.has_iron() })
    }

    pub fn number(self) -> usize {
        self.number
    }

    fn steps_taken(self) -> f64 {
        self.number as f64 - 1.0
    }

    pub fn degree(self) -> usize {
        self.number
    }

    pub fn corner_share(self) -> f64 {
        let relief = if self.has_iron { 0.0 } else { RELIEF_WITHOUT_IRON * 0.5_f64.powf(self.steps_taken()) };
        FIRST_CORNER_SHARE * CORNER_RATE.powf(self.steps_taken()) * (1.0 + relief)
    }

    /// How many times as many elements it has as level 1, for the same need.
    pub fn density(self) -> f64 {
        1.0 + DENSITY_RATE * self.steps_taken()
    }

    /// The [metric length](crate::grading) that one element may have.
    fn metric_length_per_element(self) -> f64 {
        FIRST_GROWTH.ln() / self.density()
    }

    /// How many elements a stretch of this metric length gets.
    pub fn elements(self, metric_length: f64) -> usize {
        /// Rounding must not add an element where the metric length is a whole number of them.
        const EXCESS: f64 = 1e-5;
        (metric_length / self.metric_length_per_element() - EXCESS).ceil().max(1.0) as usize
    }

    /// By how much the elements may grow across one patch.
    pub fn growth_per_patch(self) -> f64 {
        let [fewest, most] = ELEMENTS_PER_PATCH;
        let elements = (WIDTH_OF_A_PATCH - self.degree() as f64).clamp(fewest, most);
        (elements * self.metric_length_per_element()).exp()
    }

    /// In far air the field falls by orders of magnitude within one patch. The smoothest splines would carry the errors
    /// of the strong field out into the weak one, so the knots there stand this many times.
    pub fn multiplicity_in_far_air(self) -> usize {
        self.number.div_ceil(2)
    }
}
