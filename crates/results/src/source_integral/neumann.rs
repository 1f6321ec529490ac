//! The self-inductance of a coil along a path, by Neumann's formula: `L = Σᵢ Σⱼ ∫ Jᵢ · Aⱼ dV` over all pairs of its bars.
//!
//! A pair that lies far apart gets a Gauss rule, and the near ones are integrated adaptively.
//!
//! Rectangular bars are taken as they are. A round wire is its middle line, and each distance `R` between nearby points
//! of that line becomes `√(R² + g²)`, where `g = r exp(−1/4)` is the geometric mean distance of a disc from itself. That is
//! exact for a long straight wire, and [`error_of_round_wire`] bounds what its bends add.

use super::kernel::{Effect, Particle};
use super::polygon::{FreePolygon, Strand, TOLERANCE};
use cotree_model::MU_0;
use cotree_model::coil::polygon::{bend, directions_at, distance_to_side};
use cotree_model::coil::{Bar, Filament, Polygon, WireSection};
use cotree_spline::cubature::{self, Cell, Integral};
use cotree_spline::quadrature::{Grid, Rule, gauss_order_for};
use cotree_support::{Parallel, Reporter, Vec3};
use std::f64::consts::PI;

/// With more Gauss points than this along a bar, the adaptive rule is the quicker.
const MOST_POINTS_ALONG: usize = 8;
/// With more filaments than this, the adaptive rule is quicker on the whole bar.
const MOST_FILAMENTS: usize = 12;
/// Gauss points a side, before the rule adapts.
const ORDER: usize = 3;
/// Below this cosine, two bars are at right angles and have no mutual inductance.
const RIGHT_ANGLE: f64 = 1e-12;

/// The bar whose potential is taken, and how often the pair stands in the sum.
#[derive(Clone, Copy)]
struct NeumannSource {
    bar: usize,
    count: f64,
    /// `g` for a round wire, or zero if the pair lies in different turns.
    mean_distance: f64,
}

/// What one bar adds to the sum, with itself and with those before it.
#[derive(Default)]
struct NeumannRow {
    of_far_pairs: f64,
    near_pairs: Vec<((Strand, NeumannSource), Cell)>,
}

struct Neumann<'a> {
    coil: &'a FreePolygon,
    /// How far along the path the middle of each bar lies.
    stations: Vec<f64>,
    length: f64,
    /// By the number of their points.
    rules: Vec<Rule>,
}

/// The least distance between two middle lines.
fn distance_between(first: &Bar, second: &Bar) -> f64 {
    let from_ends = |bar: &Bar, other: &Bar| bar.ends.map(|end| distance_to_side(end, other.ends));
    let of_ends =
        [from_ends(first, second), from_ends(second, first)].into_iter().flatten().fold(f64::INFINITY, f64::min);
    // Where the endless lines come closest. Parallel ones give no number, which `min` passes over.
    let normal = first.direction.cross(second.direction);
    let along = (second.ends[0] - first.ends[0]).cross(second.direction).dot(normal) / normal.dot(normal);
    of_ends.min(distance_to_side(first.ends[0] + first.direction * along.clamp(0.0, first.length()), second.ends))
}

/// `∫ dl / √(R² + g²)` along the middle line.
fn smoothed_potential(bar: &Bar, point: Vec3, g: f64) -> Vec3 {
    /// Keeps it finite on the line's own continuation, as a share of its length.
    const CLOSEST: f64 = 1e-12;
    let across = (point - bar.ends[0]).cross(bar.direction).norm().hypot(g).max(CLOSEST * bar.length());
    let [start, end] = bar.ends.map(|end| ((end - point).dot(bar.direction) / across).asinh());
    bar.direction * (end - start)
}

impl<'a> Neumann<'a> {
    fn new(coil: &'a FreePolygon) -> Self {
        let mut stations = Vec::new();
        let mut length = 0.0;
        for bar in &coil.polygon.bars {
            stations.push(length + 0.5 * bar.length());
            length += bar.length();
        }
        let rules = (0..=MOST_POINTS_ALONG).map(|order| Rule::gauss(&[0.0, 1.0], order)).collect();
        Self { coil, stations, length, rules }
    }

    fn bars(&self) -> &'a [Bar] {
        &self.coil.polygon.bars
    }

    /// Between two round wires side by side, the mean distance is that of their middle lines.
    fn mean_distance(&self, linked: usize, driven: usize) -> f64 {
        /// Within one turn, two points are at least this share as far apart as the path between them is long.
        const LEAST_CHORD: f64 = 0.25;
        let WireSection::Round { radius } = self.coil.polygon.section else { return 0.0 };
        let middle = |bar: usize| (self.bars()[bar].ends[0] + self.bars()[bar].ends[1]) * 0.5;
        let forwards = self.stations[linked] - self.stations[driven];
        let along_the_path = forwards.min(self.length - forwards);
        let are_neighbours = linked - driven <= 1 || linked - driven == self.bars().len() - 1;
        let is_one_turn = are_neighbours || (middle(linked) - middle(driven)).norm() >= LEAST_CHORD * along_the_path;
        if is_one_turn { radius * (-0.25_f64).exp() } else { 0.0 }
    }

    /// `4 π / μ₀` times the potential, for as often as the pair counts.
    fn potential(&self, source: NeumannSource, point: Vec3) -> Vec3 {
        let potential = match self.coil.polygon.section {
            WireSection::Round { .. } => smoothed_potential(&self.bars()[source.bar], point, source.mean_distance),
            WireSection::Rectangle { .. } => {
                self.coil.of_bars(source.bar..source.bar + 1, Effect::Potential, point.into())
            }
        };
        potential * source.count
    }

    fn along_filament(&self, bar: &Bar, filament: Filament, source: NeumannSource, rule: &Rule) -> f64 {
        let [from, to] = bar.line_at(filament.offset);
        let term = |(share, weight): (&f64, &f64)| self.potential(source, from + (to - from) * *share) * *weight;
        rule.points.iter().zip(&rule.weights).map(term).sum::<Vec3>().dot(to - from) * filament.share
    }

    fn add_pair(&self, linked: usize, driven: usize, row: &mut NeumannRow) {
        let bar = &self.bars()[linked];
        let count = if linked == driven { 1.0 } else { 2.0 };
        let source = NeumannSource { bar: driven, count, mean_distance: self.mean_distance(linked, driven) };
        let distance = distance_between(bar, &self.bars()[driven]);
        let gap = distance - self.coil.reach_of(linked) - self.coil.reach_of(driven);
        let filaments = match self.coil.polygon.section {
            WireSection::Round { .. } => Some(&[Filament::MIDDLE][..]),
            WireSection::Rectangle { .. } => self.coil.filaments_across(gap),
        };
        let rule = self.rules.get(gauss_order_for(bar.length(), gap, TOLERANCE));
        let mut add_near = |strand: Strand| {
            let (strand, cell) = strand.with_cell();
            row.near_pairs.push(((strand, source), cell));
        };
        match (filaments, rule) {
            (Some(filaments), Some(rule)) => {
                row.of_far_pairs +=
                    filaments.iter().map(|&filament| self.along_filament(bar, filament, source, rule)).sum::<f64>();
            }
            (Some(filaments), None) if filaments.len() <= MOST_FILAMENTS => {
                filaments.iter().for_each(|&filament| add_near(Strand::Filament(linked, filament)));
            }
            _ => add_near(Strand::Bar(linked)),
        }
    }

    fn row(&self, linked: usize) -> NeumannRow {
        let mut row = NeumannRow::default();
        let direction = self.bars()[linked].direction;
        for driven in (0..=linked).filter(|&driven| self.bars()[driven].direction.dot(direction).abs() > RIGHT_ANGLE) {
            self.add_pair(linked, driven, &mut row);
        }
        row
    }
}

/// What the currents across the joints add, with each other and twice with the bars.
fn of_joints(coil: &FreePolygon) -> f64 {
    let of_element = |element: &Particle| {
        let of_bars = coil.of_bars(0..coil.polygon.bars.len(), Effect::Potential, element.position.into());
        element.strength.dot(of_bars * 2.0 + coil.of_joints(Effect::Potential, element.position))
    };
    let terms: Vec<f64> = coil.joints.iter().flat_map(|joint| &joint.elements).map_on_threads(of_element).collect();
    terms.iter().sum()
}

/// Of one turn. Nothing, if the sum does not settle in time.
pub(crate) fn self_inductance(coil: &FreePolygon, reporter: &Reporter) -> Option<f64> {
    let neumann = Neumann::new(coil);
    let row = |linked: usize| reporter.check_deadline().ok().map(|()| neumann.row(linked));
    let rows: Vec<NeumannRow> = (0..coil.polygon.bars.len()).map_on_threads(row).collect::<Option<_>>()?;
    let of_far_pairs: f64 = rows.iter().map(|row| row.of_far_pairs).sum();

    let of_grid = |(strand, source): (Strand, NeumannSource), grid: &Grid| {
        let mut sum = Integral::ZERO;
        for element in coil.elements(strand, grid) {
            sum.add([element.strength.dot(neumann.potential(source, element.position))]);
        }
        sum
    };
    let near_pairs = rows.into_iter().flat_map(|row| row.near_pairs).collect();
    let [of_near_pairs] = cubature::integrate(near_pairs, ORDER, reporter, of_grid)?.value;
    Some((of_far_pairs + of_near_pairs + of_joints(coil)) * MU_0 / (4.0 * PI))
}

/// In henries for one turn, what the middle line may miss of a round wire's inductance. No mesh changes it.
///
/// A lone corner that bends by `θ` adds about `0.08 μ₀ / 4π · r θ²`, by the mean distances within a mitred cylinder. Along a smooth
/// bend of curvature `κ`, Rayleigh's formula for a thick ring gives about `0.2 μ₀ / 4π · r² κ²` for each length. We take twice both.
pub(crate) fn error_of_round_wire(polygon: &Polygon) -> f64 {
    const OF_A_CORNER: f64 = 0.16;
    const OF_A_SMOOTH_BEND: f64 = 0.4;
    let WireSection::Round { radius } = polygon.section else { return 0.0 };
    let of_corner = |(place, bar): (usize, &Bar)| {
        let before = &polygon.bars[(place + polygon.bars.len() - 1) % polygon.bars.len()];
        let spacing = 0.5 * (before.length() + bar.length());
        radius
            * bend(directions_at(&polygon.corners, place)).powi(2)
            * OF_A_CORNER.max(OF_A_SMOOTH_BEND * radius / spacing)
    };
    polygon.bars.iter().enumerate().map(of_corner).sum::<f64>() * MU_0 / (4.0 * PI)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circle(sides: usize) -> impl Iterator<Item = Vec3> {
        // Its corners lie so far out that it has the area of the unit circle.
        let step = 2.0 * PI / sides as f64;
        let corner = Vec3::axis(0) * (step / step.sin()).sqrt();
        (0..sides).map(move |side| corner.turned_about_z((step * side as f64).to_degrees()))
    }

    fn inductance(polygon: &Polygon) -> f64 {
        self_inductance(&FreePolygon::new(polygon, 2), &Reporter::quiet()).unwrap()
    }

    #[test]
    fn a_ring_of_round_wire_meets_rayleighs_formula_within_the_stated_error() {
        for radius in [0.02, 0.1, 0.3_f64] {
            let ring = Polygon::new(circle(720).collect(), WireSection::Round { radius });
            let expected = MU_0 * ((1.0 + radius * radius / 8.0) * (8.0 / radius).ln() - 1.75 + radius * radius / 24.0);
            assert!((inductance(&ring) - expected).abs() < error_of_round_wire(&ring).max(3e-5 * expected), "{radius}");
        }
    }

    #[test]
    fn a_thick_ring_has_the_inductance_of_a_brooks_coil() {
        // Its mean radius is 1.5 sides of its square section, and L = 1.6994 μH for each metre of that radius.
        let ring = Polygon::new(circle(36).collect(), WireSection::Rectangle { width: 2.0 / 3.0, height: 2.0 / 3.0 });
        assert!((inductance(&ring) / 1.6994e-6 - 1.0).abs() < 2e-3);
    }

    #[test]
    fn a_tall_foil_has_the_inductance_of_nagaokas_tables() {
        // For a length of one diameter, the coefficient is 0.688423.
        let foil = Polygon::new(circle(36).collect(), WireSection::Rectangle { width: 1e-4, height: 2.0 });
        assert!((inductance(&foil) / (MU_0 * 0.5 * PI * 0.688423) - 1.0).abs() < 1e-3);
    }

    #[test]
    fn two_round_wires_that_touch_have_the_inductance_of_a_two_wire_line() {
        // For each length it is μ₀ / π (ln(d / r) + 1 / 4). The two ends add as much as a few radii of it.
        let corners = [[0.0, 0.0], [1e4, 0.0], [1e4, 2.0], [0.0, 2.0]].map(|[x, y]| Vec3([x, y, 0.0]));
        let line = Polygon::new(corners.into(), WireSection::Round { radius: 1.0 });
        assert!((inductance(&line) / (1e4 * MU_0 / PI * (2_f64.ln() + 0.25)) - 1.0).abs() < 5e-4);
    }
}
