//! From splines on the bricks back to the functions of a tetrahedron: a left inverse of the [embedding](super::embedding).
//!
//! The vertices, edges, faces and the cell take their turns. Each fits its functions by least squares to what the earlier ones have left of
//! some *observations* on it. Those are the circulation along an edge, the fluxes through the control faces of a face or the cell, or
//! the values of a scalar potential. Two tetrahedra thus agree on what they share.

use super::basis::{Basis, Block};
use super::embedding::{Carrier, Embedding};
use cotree_linalg::dense;
use cotree_spline::knots::Knots;
use cotree_spline::simplex::corner_towards;
use cotree_spline::space::Space;
use cotree_spline::{flat, indices};
use faer::Mat;
use std::ops::Range;

/// A sum of coefficients, each with its brick, its spline and its sign.
type Observation = Vec<(usize, usize, f64)>;

fn observations(space: &Space, carrier: Carrier, corners: &[usize]) -> Vec<Observation> {
    let mut all = Vec::new();
    for &corner in corners {
        let leads_within = |direction: usize| corners.contains(&corner_towards(corner, direction));
        let lies_within = |index: [usize; 3]| (0..3).all(|direction| index[direction] == 0 || leads_within(direction));
        match (carrier, corners) {
            (Carrier::Vertices, _) => {
                let vertices = indices(space.vertex_dims()).enumerate().filter(|&(_, index)| lies_within(index));
                all.extend(vertices.map(|(vertex, _)| vec![(corner, vertex, 1.0)]));
            }
            (Carrier::Edges, &[start, _]) => {
                let sign = if corner == start { 1.0 } else { -1.0 };
                all.resize(1, Vec::new());
                for direction in (0..3).filter(|&direction| leads_within(direction)) {
                    let dims = space.edge_dims(direction);
                    let first = space.edges_along(direction).start;
                    let edges = indices(dims).filter(|&index| lies_within(index));
                    all[0].extend(edges.map(|index| (corner, first + flat(dims, index), sign)));
                }
            }
            (Carrier::Edges, _) => {
                for normal in (0..3).filter(|&normal| corners.len() == 4 || !leads_within(normal)) {
                    let faces = indices(space.face_dims(normal)).zip(space.face_edges(normal));
                    let flux = |edges: [usize; 4]| {
                        (0..4).map(|k| (corner, edges[k], if k < 2 { 1.0 } else { -1.0 })).collect()
                    };
                    all.extend(faces.filter(|&(index, _)| lies_within(index)).map(|(_, edges)| flux(edges)));
                }
            }
        }
    }
    all
}

/// For the functions of one vertex, edge, face or the cell.
struct Turn {
    functions: Range<usize>,
    observations: Vec<Observation>,
    /// The observations of the earlier functions, a column for each.
    of_earlier: Mat<f64>,
    /// The pseudo-inverse of the observations of its own.
    inverse: Mat<f64>,
}

pub(super) struct Fit(Vec<Turn>);

impl Fit {
    pub(super) fn new(basis: &Basis, embedding: &Embedding, carrier: Carrier, degree: usize) -> Self {
        let space = Space::new(std::array::from_fn(|_| Knots::bezier(degree)));
        let turn = |Block { corners, functions }: &Block| {
            let observations = observations(&space, carrier, corners);
            let of = |functions: Range<usize>| {
                Mat::from_fn(observations.len(), functions.len(), |row, column| {
                    let terms = observations[row].iter();
                    terms
                        .map(|&(corner, spline, sign)| sign * embedding.entry(corner, spline, functions.start + column))
                        .sum()
                })
            };
            let qr = dense::thin_qr(of(functions.clone()).as_ref());
            let mut inverse = qr.q.transpose().to_owned();
            dense::solve_upper(qr.r.as_ref(), inverse.as_mut());
            Turn { functions: functions.clone(), of_earlier: of(0..functions.start), inverse, observations }
        };
        Self(basis.blocks.iter().map(turn).collect())
    }

    /// `on_bricks` are in the order of the reference bricks.
    pub(super) fn of(&self, on_bricks: &[Vec<f64>]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::new();
        for Turn { functions, observations, of_earlier, inverse } in &self.0 {
            let observe = |terms: &Observation| {
                terms.iter().map(|&(corner, spline, sign)| sign * on_bricks[corner][spline]).sum()
            };
            let mut left: Vec<f64> = observations.iter().map(observe).collect();
            let negated: Vec<f64> = values.iter().map(|value| -value).collect();
            dense::add_product(&mut left, of_earlier, &negated);
            values.resize(functions.end, 0.0);
            dense::add_product(&mut values[functions.clone()], inverse, &left);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_undoes_the_embedding() {
        for degree in 1..=4 {
            let vector = (Basis::of_vector_potential(degree + 1), Carrier::Edges);
            for (basis, carrier) in [vector, (Basis::of_scalar_potential(degree + 1), Carrier::Vertices)] {
                let embedding = Embedding::new(&basis, carrier, degree);
                let given = Vec::from_iter((0..basis.size()).map(|function| (function as f64 + 1.0).sin()));
                let on_bricks = [0, 1, 2, 3].map(|corner| embedding.on_patch(corner, [0, 1, 2], &given));
                let found = Fit::new(&basis, &embedding, carrier, degree).of(&on_bricks);
                assert_eq!(found.len(), given.len());
                assert!(found.iter().zip(&given).all(|(found, given)| (found - given).abs() < 1e-9), "{degree}");
            }
        }
    }
}
