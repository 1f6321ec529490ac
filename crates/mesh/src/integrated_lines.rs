//! Gives a [level](cotree_geometry::level) small elements across the lines whose integrals the case refines for.
//!
//! The error of `B` on a pole face changes its sign from one element to the next. Along a line it averages out. Across the line it does not, and
//! elements of the length `h` leave `exp(−π d / h)` of it at the distance `d`. So near the line they must be shorter than that distance.

use crate::entries;
use crate::formulas::Demand;
use crate::probes::in_meshed_part;
use cotree_geometry::Multipatch;
use cotree_geometry::locate::Locator;
use cotree_model::Model;
use cotree_support::{Bounds, PatchId, Table, Vec3};

/// Along each line.
const SAMPLES: usize = 16;
/// Round a circle with a length.
const LINES_OF_A_CYLINDER: usize = 8;
/// Only the stretch of a line counts that is at most this many times as far from iron as its nearest point.
const NEAR: f64 = 1.2;
/// A patch that is at most this many times as long as that distance has short elements anyway.
const SHORT: f64 = 1.5;
/// As a share of a patch: the least half-width of what is refined.
const LEAST_REACH: f64 = 0.1;
/// The sine of the least angle between a line and a direction that lies across it.
const ACROSS: f64 = 0.7;

/// In metres: those of the circles with a length, and those that a value or `refine_for` names with their integral.
fn lines(model: &Model) -> Vec<[Vec3; 2]> {
    let outputs = &model.outputs;
    let in_values = outputs.values.iter().flat_map(|value| &value.formula.inputs).map(|input| &input.name);
    let names: Vec<&String> = in_values.chain(&outputs.refine_for).collect();
    let is_named = |word: &str| names.iter().any(|name| name.contains(&format!("lines.{word}.b_integral")));
    let named =
        outputs.lines.iter().enumerate().filter(|(number, line)| is_named(&line.name) || is_named(&number.to_string()));
    let of_circles = outputs.circles.iter().flat_map(|circle| {
        let angles =
            (0..LINES_OF_A_CYLINDER).map(|line| std::f64::consts::TAU * line as f64 / LINES_OF_A_CYLINDER as f64);
        angles.filter_map(|angle| Some(circle.length?.map(|along| circle.point(angle, along))))
    });
    named.map(|(_, line)| [line.from, line.to]).chain(of_circles).collect()
}

pub(crate) fn grade(multipatch: &Multipatch, model: &Model, demands: &mut Table<PatchId, [Demand; 3]>) {
    let lines = lines(model);
    if lines.is_empty() {
        return;
    }
    let entries = entries::of_patches(multipatch, model);
    let of_iron = entries.ids_where(|entry| entry.is_some_and(|entry| entry.law.is_iron()));
    let iron: Vec<Bounds> = of_iron.map(|patch| multipatch.patches[patch].map.bounds()).collect();
    let locator = Locator::new(multipatch.patches.iter().map(|patch| &patch.map));
    while demands.len() < multipatch.patches.len() {
        demands.push(Default::default());
    }
    for [from, to] in lines.into_iter().map(|ends| ends.map(|end| end / model.unit.metres())) {
        let sample = |number: usize| {
            let point =
                in_meshed_part(from + (to - from) * ((number as f64 + 0.5) / SAMPLES as f64), multipatch, model);
            (point, iron.iter().map(|bounds| bounds.distance_to(point)).fold(f64::INFINITY, f64::min))
        };
        let samples: Vec<(Vec3, f64)> = (0..SAMPLES).map(sample).filter(|(_, distance)| distance.is_normal()).collect();
        let nearest = samples.iter().map(|&(_, distance)| distance).fold(f64::INFINITY, f64::min);
        for (point, distance) in samples.into_iter().filter(|&(_, distance)| distance <= NEAR * nearest) {
            for (patch, parameters) in locator.all(point) {
                for (direction, tangent) in
                    multipatch.patches[patch].map.at(parameters).tangents.into_iter().enumerate()
                {
                    let lies_across = tangent.unit().cross((to - from).unit()).norm() > ACROSS;
                    if lies_across && tangent.norm() > SHORT * distance {
                        let reach = (distance / tangent.norm()).max(LEAST_REACH);
                        let range = [-reach, reach].map(|offset| (parameters[direction] + offset).clamp(0.0, 1.0));
                        demands[patch][direction].details.push(range);
                    }
                }
            }
        }
    }
}
