//! The direction of a field in a slice that has no flux function: as lines where it lies in the plane, and else as arrows.
//!
//! The lines keep an even distance, after Jobard and Lefer. So their density says nothing of the flux.

use super::raster::Raster;
use super::rectangle::Place;
use cotree_spline::indices;
use std::collections::HashMap;

/// In pixels: between two seeds, and between two arrows.
const SEPARATION: usize = 22;
/// A line ends in a cell of this side through which another has passed.
const CELL: usize = 6;
const STEP: f64 = 1.0;
/// Of a line's points, one in so many is drawn.
const THINNING: usize = 3;
const LEAST_STEPS: usize = 30;
const MOST_STEPS: usize = 3000;
/// A field that lies in the plane by less than this share has no direction there.
const LEAST_SHARE_IN_PLANE: f64 = 0.2;

fn direction(raster: &Raster, place: Place) -> Option<[f64; 2]> {
    let vector = raster.at(place)?.vector;
    let [right, down] = raster.rectangle.in_plane(vector);
    let size = right.hypot(down);
    (size > LEAST_SHARE_IN_PLANE * vector.norm()).then(|| [right / size, down / size])
}

fn seeds(raster: &Raster) -> impl Iterator<Item = Place> + use<> {
    let sides = [raster.rectangle.columns, raster.rectangle.rows];
    let place = move |index: [usize; 3]| {
        [0, 1].map(|axis| ((sides[axis] % SEPARATION + SEPARATION) / 2 + SEPARATION * index[axis]) as f64)
    };
    indices([sides[0] / SEPARATION, sides[1] / SEPARATION, 1]).map(place)
}

/// Whether nearly all of the field lies in the plane, as it does in a mirror.
pub(crate) fn lies_in_plane(raster: &Raster) -> bool {
    const MOST_SHARE_ACROSS: f64 = 0.15;
    let across: f64 = raster.values().map(|pixel| pixel.vector[raster.rectangle.normal].abs()).sum();
    across <= MOST_SHARE_ACROSS * raster.values().map(|pixel| pixel.vector.norm()).sum::<f64>()
}

/// Each is a shaft, and a tip with two barbs.
pub(crate) fn arrows(raster: &Raster) -> Vec<Vec<Place>> {
    let arrow = |middle: Place| {
        let [right, down] = direction(raster, middle)?;
        let at = |[along, across]: [f64; 2]| {
            [middle[0] + along * right - across * down, middle[1] + along * down + across * right]
        };
        Some([[[-7.0, 0.0], [7.0, 0.0]].map(at).to_vec(), [[3.0, -3.0], [7.0, 0.0], [3.0, 3.0]].map(at).to_vec()])
    };
    seeds(raster).filter_map(arrow).flatten().collect()
}

struct Tracer<'a> {
    raster: &'a Raster,
    /// For each cell, whether a line passes through it.
    is_taken: Vec<bool>,
    cells_per_row: usize,
}

impl Tracer<'_> {
    fn cell(&self, [x, y]: Place) -> usize {
        y as usize / CELL * self.cells_per_row + x as usize / CELL
    }

    fn is_free(&self, place: Place) -> bool {
        self.raster.at(place).is_none() || !self.is_taken[self.cell(place)]
    }

    /// By the midpoint rule, and whether it has come back to its seed.
    fn half_line(&self, seed: Place, sense: f64) -> (Vec<Place>, bool) {
        let moved =
            |from: Place, along: [f64; 2], length: f64| [0, 1].map(|axis| from[axis] + sense * length * along[axis]);
        let advance = |from: Place| {
            let here = direction(self.raster, from)?;
            let halfway = direction(self.raster, moved(from, here, 0.5 * STEP))?;
            // At a sink the direction turns round.
            let goes_on = here[0] * halfway[0] + here[1] * halfway[1] > -0.5;
            Some(moved(from, halfway, STEP))
                .filter(|&next| goes_on && self.raster.at(next).is_some() && self.is_free(next))
        };
        let mut line = vec![seed];
        // The step at which the line has first entered each of its cells.
        let mut entered = HashMap::new();
        while let Some(next) = advance(line[line.len() - 1]).filter(|_| line.len() < MOST_STEPS) {
            if line.len() > LEAST_STEPS && (next[0] - seed[0]).hypot(next[1] - seed[1]) < CELL as f64 {
                line.push(seed);
                return (line, true);
            }
            // A line that spirals would fill the space between its turns.
            let is_a_second_turn = line.len() > *entered.entry(self.cell(next)).or_insert(line.len()) + 2 * CELL;
            if is_a_second_turn && self.cell(next) != self.cell(seed) {
                break;
            }
            line.push(next);
        }
        (line, false)
    }

    fn line(&mut self, seed: Place) -> Option<Vec<Place>> {
        let around = |[i, j, _]: [usize; 3]| {
            [seed[0] + CELL as f64 * (i as f64 - 2.0), seed[1] + CELL as f64 * (j as f64 - 2.0)]
        };
        direction(self.raster, seed).filter(|_| indices([5, 5, 1]).map(around).all(|place| self.is_free(place)))?;
        let (forwards, is_closed) = self.half_line(seed, 1.0);
        let backwards = if is_closed { Vec::new() } else { self.half_line(seed, -1.0).0 };
        let line: Vec<Place> = backwards.into_iter().rev().chain(forwards).collect();
        let last = *line.last().filter(|_| line.len() >= LEAST_STEPS)?;
        for &place in &line {
            let cell = self.cell(place);
            self.is_taken[cell] = true;
        }
        Some(line.into_iter().step_by(THINNING).chain([last]).collect())
    }
}

/// Those through the strongest field come first, and so are whole.
pub(crate) fn lines(raster: &Raster) -> Vec<Vec<Place>> {
    let cells_per_row = raster.rectangle.columns.div_ceil(CELL);
    let mut tracer =
        Tracer { raster, is_taken: vec![false; cells_per_row * raster.rectangle.rows.div_ceil(CELL)], cells_per_row };
    let strength = |seed: &Place| raster.at(*seed).map_or(0.0, |pixel| pixel.vector.norm());
    let mut seeds: Vec<Place> = seeds(raster).collect();
    seeds.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    seeds.into_iter().filter_map(|seed| tracer.line(seed)).collect()
}
