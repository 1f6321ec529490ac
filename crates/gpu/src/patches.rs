//! What the card needs to know of some patches, to put their matrices into the fronts.

use crate::buffer::Buffer;
use crate::card::Card;
use crate::layout::{self, Address};
use bytemuck::cast_slice;
use cotree_linalg::pattern::{PatchMatrix, Pattern};
use cotree_mesh::Patch;
use cotree_spline::knots::{Factor, Knots};
use cotree_spline::shape::Shape;
use cotree_support::{Parallel, Result};
use indexmap::IndexMap;
use std::sync::Arc;

pub enum PatchInput<'a> {
    /// The card integrates its matrix, for these reluctivities along x, y and z.
    Linear {
        patch: &'a Patch,
        reluctivities: [f64; 3],
    },
    Matrix {
        shape: Shape,
        matrix: Arc<PatchMatrix>,
    },
}

/// A shape has one pattern with its vertices, and one without.
type PatternKey = (Shape, usize);

/// The bits of the space's knots and of the map's, and the Gauss points in each element.
type DirectionKey<'a> = (&'a [u64], &'a [u64], usize);

fn direction_key(patch: &Patch, direction: usize) -> DirectionKey<'_> {
    let [of_space, of_map] = [&patch.space.knots, &patch.map.knots].map(|knots| cast_slice(knots[direction].values()));
    (of_space, of_map, patch.gauss_order(direction))
}

/// The content of a [`layout::Direction`].
struct Tables {
    numbers: Vec<f64>,
    indices: Vec<u32>,
    sizes: layout::Direction,
}

/// Appends each spline of each kind at all points.
fn append_splines(knots: &Knots, factors: &[Factor], points: &[f64], numbers: &mut Vec<f64>) {
    let start = numbers.len();
    numbers.resize(start + factors.len() * knots.count() * points.len(), 0.0);
    for (place, &point) in points.iter().enumerate() {
        let local = knots.at(point);
        for (kind, &factor) in factors.iter().enumerate() {
            for (spline, &value) in (local.first..).zip(local.of(factor)) {
                numbers[start + (kind * knots.count() + spline) * points.len() + place] = value;
            }
        }
    }
}

impl Tables {
    fn new(patch: &Patch, direction: usize) -> Self {
        let [of_space, of_map] = [&patch.space.knots[direction], &patch.map.knots[direction]];
        let order = patch.gauss_order(direction);
        let rule = of_space.gauss_rule(order);
        let mut numbers = rule.weights.clone();
        append_splines(of_space, &Factor::ALL, &rule.points, &mut numbers);
        append_splines(of_map, &[Factor::Value, Factor::Slope], &rule.points, &mut numbers);

        let mut indices = Vec::new();
        for factor in [Factor::Value, Factor::Lower] {
            let supports = of_space.supports(factor).into_iter();
            indices.extend(
                supports.flat_map(|elements| [elements.start, elements.end]).map(|element| element * order as u32),
            );
        }
        indices.resize(4 * of_space.count(), 0);
        indices.extend(rule.points.iter().map(|&point| of_map.at(point).first as u32));
        let sizes = layout::Direction {
            points: rule.points.len() as u32,
            count: of_space.count() as u32,
            degree: of_space.degree() as u32,
            map_count: of_map.count() as u32,
            map_degree: of_map.degree() as u32,
            ..layout::Direction::default()
        };
        Self { numbers, indices, sizes }
    }
}

/// Row, first column, end column and first value of each run.
fn runs_of(pattern: &Pattern) -> Vec<u32> {
    let of_row =
        |row| pattern.row(row).flat_map(move |(columns, first_value)| [row, columns.start, columns.end, first_value]);
    (0..pattern.size()).flat_map(of_row).map(|word| word as u32).collect()
}

/// Parts that are on the card, one after the other.
pub(crate) struct Parts<T> {
    buffer: Buffer<T>,
    starts: Vec<usize>,
}

impl<T: bytemuck::Pod> Parts<T> {
    pub(crate) fn upload<'a>(card: &'static Card, parts: impl Iterator<Item = &'a [T]>) -> Result<Self> {
        let parts: Vec<&[T]> = parts.collect();
        let starts = parts.iter().scan(0, |end, part| Some(std::mem::replace(end, *end + part.len()))).collect();
        Ok(Self { buffer: Buffer::of_parts(card, &parts)?, starts })
    }

    pub(crate) fn address(&self, part: usize, place: usize) -> Address {
        self.buffer.address(self.starts[part] + place)
    }
}

/// The work space of the integral over a patch: the tensor, and the four terms' sums along w and along v.
fn scratch_size([u, v, w]: &[layout::Direction; 3]) -> usize {
    let pairs_along_v = v.count as usize * (2 * v.degree as usize + 1);
    let [u, v, w] = [u, v, w].map(|direction| direction.points as usize);
    6 * u * v * w + 4 * u * (v + pairs_along_v)
}

/// Some patches on the card.
pub(crate) struct Patches {
    pub descriptions: Buffer<layout::Patch>,
    /// For one block.
    pub scratch_size: usize,
    /// What the descriptions point to.
    _content: ([Parts<f64>; 2], [Parts<u32>; 2]),
}

impl Patches {
    /// Each comes with the address of its positions.
    pub(crate) fn upload(card: &'static Card, patches: &[(&PatchInput<'_>, Address)]) -> Result<Self> {
        let mut patterns: IndexMap<PatternKey, &Pattern> = IndexMap::new();
        let mut directions: IndexMap<DirectionKey<'_>, (&Patch, usize)> = IndexMap::new();
        let mut values: Vec<&[f64]> = Vec::new();
        for &(input, _) in patches {
            match input {
                PatchInput::Linear { patch, .. } => {
                    directions.extend((0..3).map(|direction| (direction_key(patch, direction), (*patch, direction))));
                    values.push(patch.map.points.as_flattened());
                }
                PatchInput::Matrix { shape, matrix } => {
                    patterns.insert((shape.clone(), matrix.size()), &matrix.pattern);
                    values.push(&matrix.values);
                }
            }
        }
        let runs: Vec<Vec<u32>> =
            Vec::from_iter(patterns.values()).into_iter().map_on_threads(|pattern| runs_of(pattern)).collect();
        let tables: Vec<Tables> = Vec::from_iter(directions.values())
            .into_iter()
            .map_on_threads(|&(patch, direction)| Tables::new(patch, direction))
            .collect();
        let all_values = Parts::upload(card, values.into_iter())?;
        let all_runs = Parts::upload(card, runs.iter().map(Vec::as_slice))?;
        let numbers = Parts::upload(card, tables.iter().map(|tables| &tables.numbers[..]))?;
        let indices = Parts::upload(card, tables.iter().map(|tables| &tables.indices[..]))?;

        let mut descriptions = Vec::with_capacity(patches.len());
        for (number, &(input, positions)) in patches.iter().enumerate() {
            let mut description =
                layout::Patch { positions, values: all_values.address(number, 0), ..layout::Patch::default() };
            match input {
                PatchInput::Linear { patch, reluctivities } => {
                    description.reluctivities = *reluctivities;
                    description.directions = [0, 1, 2].map(|direction| {
                        let place =
                            directions.get_index_of(&direction_key(patch, direction)).expect("it was listed above");
                        layout::Direction {
                            numbers: numbers.address(place, 0),
                            indices: indices.address(place, 0),
                            ..tables[place].sizes
                        }
                    });
                }
                PatchInput::Matrix { shape, matrix } => {
                    let place = patterns.get_index_of(&(shape.clone(), matrix.size())).expect("it was listed above");
                    description.runs = all_runs.address(place, 0);
                    description.run_count = runs[place].len() as u64 / 4;
                }
            }
            descriptions.push(description);
        }
        Ok(Self {
            scratch_size: descriptions.iter().map(|patch| scratch_size(&patch.directions)).max().unwrap_or(0),
            descriptions: Buffer::of(card, &descriptions)?,
            _content: ([all_values, numbers], [all_runs, indices]),
        })
    }
}
