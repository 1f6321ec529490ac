//! Dirichlet values: one L2 projection of the tangential data over the whole Dirichlet boundary.

use super::matrix::{PairIntegrator, Term};
use super::{PatchVectors, Problem, loads};
use crate::geometry::Face;
use crate::linalg::lanes::{VectorField, pointwise};
use crate::linalg::sparse::{SparseCholesky, SparseSymmetric};
use crate::mesh::Border;
use crate::mesh::complex::with_digit;
use crate::mesh::graph::ControlGraph;
use crate::spline::indices;
use crate::spline::knots::Knots;
use crate::spline::quadrature::{Grid, Rule};
use crate::spline::space::edge_factors;
use crate::spline::tensor::Basis;
use crate::support::notes;
use crate::{Error, Result, Vec3};
use rayon::prelude::*;
use std::collections::HashMap;

type Entries = Vec<(usize, usize, f64)>;

/// The mass matrix and right-hand side of one face, on the edges of the graph.
fn face_system(problem: &Problem<'_>, graph: &ControlGraph<'_>, face: Face) -> Result<(Entries, Vec<(usize, f64)>)> {
    let (patch, side) = (&problem.mesh.patches[face.patch], face.side);
    let (grid, [a, b]) = (patch.grid(1).on_side(side), side.tangents());
    let map = patch.map.on(&grid);
    // The inverse of the surface's metric, times its area element and the weight.
    let inverse = pointwise(map.size(), |point| {
        let (s, t) = (map.tangents[a].at(point), map.tangents[b].at(point));
        [t.dot(t), -s.dot(t), s.dot(s)].map(|entry| entry * map.weights[point] / s.cross(t).norm())
    });
    // The trace space is that of a patch with one linear element across.
    let mut slice = patch.clone();
    slice.space.knots[side.normal()] = Knots::bezier(1);
    let on_face = graph
        .local_edges(face.patch)
        .into_iter()
        .zip(patch.space.edges_on(side))
        .filter(|edge| edge.1)
        .map(|edge| edge.0);
    let mut placed = vec![None; slice.space.edge_count()];
    placed
        .iter_mut()
        .zip(slice.space.edges_on(side))
        .filter(|slot| slot.1)
        .zip(on_face)
        .for_each(|((slot, _), edge)| *slot = Some(edge));

    let (integrator, mut entries) = (PairIntegrator::new(&slice.space, &grid, false), Vec::new());
    for ((row, column), coefficient) in [(a, a), (b, a), (b, b)].into_iter().zip(&inverse) {
        let block = integrator.block(
            &[Term { row: edge_factors(row), column: edge_factors(column), sign: 1.0, coefficient }],
            row == column,
        );
        let [rows, columns] = [row, column].map(|d| &placed[slice.space.edges_along(d)]);
        let both = block
            .triplets(slice.space.edge_dims(row), slice.space.edge_dims(column))
            .filter_map(|(i, j, value)| Some((rows[i]?, columns[j]?, value)));
        entries.extend(both.map(|(i, j, value)| (i.edge.index(), j.edge.index(), i.sign() * j.sign() * value)));
    }
    let mut load = Vec::new();
    if let Some(data) = problem.face_data(face) {
        let potential = data.on(&map.positions)?;
        let components = |point: usize| {
            let ([s, t], mut components) =
                ([a, b].map(|d| map.tangents[d].at(point).dot(potential.at(point))), [0.0; 3]);
            (components[a], components[b]) =
                (inverse[0][point] * s + inverse[1][point] * t, inverse[1][point] * s + inverse[2][point] * t);
            components
        };
        loads::add_components(&slice, &Basis::new(&slice.space.knots, &grid), map.size(), components, &mut load);
    }
    Ok((
        entries,
        placed
            .iter()
            .zip(load)
            .filter_map(|(edge, value)| edge.map(|edge| (edge.edge.index(), edge.sign() * value)))
            .collect(),
    ))
}

/// Where two faces give different potentials along their common edge, a line of flux enters the domain.
fn warn_of_jumps(problem: &Problem<'_>, graph: &ControlGraph<'_>, faces: &[Face]) -> Result<()> {
    let (mut seen, mut jumps, mut largest) = (HashMap::<usize, (Face, f64)>::new(), Vec::new(), 0.0_f64);
    for &face in faces {
        let codes = indices([3; 3]).filter(|code| code[face.side.normal()] == 2 * usize::from(face.side.is_high()));
        for (code, along) in codes.filter_map(|code| {
            (0..3).find(|&d| with_digit(code.map(|digit| digit % 2), d, 0) == [0; 3] && code[d] == 1).map(|d| (code, d))
        }) {
            let grid = Grid(std::array::from_fn(|d| {
                if d == along { Rule::gauss(&[0.0, 1.0], 6) } else { Rule::at(vec![0.5 * code[d] as f64]) }
            }));
            let map = problem.mesh.patches[face.patch].map.on(&grid);
            let potential = problem
                .face_data(face)
                .map_or_else(|| Ok(VectorField::from_fn(6, |_| Vec3::ZERO)), |data| data.on(&map.positions))?;
            let (edge, sign) = graph.complex.signed_edge(face.patch, code);
            let length: f64 = (0..6).map(|k| map.tangents[along].at(k).norm() * map.weights[k]).sum();
            let mean = (0..6).map(|k| potential.at(k).dot(map.tangents[along].at(k)) * map.weights[k]).sum::<f64>()
                * f64::from(sign)
                / length;
            largest = largest.max(potential.at(2).norm());
            if let Some((other, theirs)) = seen.insert(edge, (face, mean)) {
                jumps.push(((mean - theirs).abs(), [other, face], map.positions.at(2)));
            }
        }
    }
    if let Some((_, [a, b], point)) = jumps.into_iter().find(|jump| jump.0 > 1e-3 * largest) {
        let (a, b, place) = (problem.boundary_name(a), problem.boundary_name(b), problem.mesh.position(point));
        notes::warn(format!("the potential jumps between {a} and {b} near {place}, so B is infinite along that edge"));
    }
    Ok(())
}

pub fn project(problem: &Problem<'_>, graph: &ControlGraph<'_>) -> Result<PatchVectors> {
    let mesh = problem.mesh;
    if problem.faces_with_data(Border::Dirichlet).is_empty() {
        return Ok(PatchVectors::new());
    }
    let faces: Vec<Face> =
        Face::all(mesh.patches.len()).filter(|&face| mesh.border(face) == Border::Dirichlet).collect();
    warn_of_jumps(problem, graph, &faces)?;
    let systems: Vec<_> = faces.par_iter().map(|&face| face_system(problem, graph, face)).collect();
    let systems = systems.into_iter().collect::<Result<Vec<_>>>()?;
    let fixed = graph.on_dirichlet(ControlGraph::edges_of);
    let edges: Vec<usize> = (0..fixed.len()).filter(|&edge| fixed[edge]).collect();
    let mut unknown = vec![0; fixed.len()];
    edges.iter().enumerate().for_each(|(number, &edge)| unknown[edge] = number);

    let mut values = vec![0.0; edges.len()];
    systems.iter().flat_map(|system| &system.1).for_each(|&(edge, value)| values[unknown[edge]] += value);
    let mass = SparseSymmetric::from_triplets(
        edges.len(),
        systems.into_iter().flat_map(|system| system.0).map(|(i, j, value)| (unknown[i], unknown[j], value)),
    );
    SparseCholesky::new(&mass)
        .map_err(|_| {
            Error::solve_failed("the Dirichlet data cannot be projected, as a face of the boundary is degenerate")
        })?
        .solve(&mut values);

    let of_patch = |patch| {
        graph.map_edges(
            patch,
            |placed, _| if fixed[placed.edge] { placed.sign() * values[unknown[placed.edge]] } else { 0.0 },
        )
    };
    let touches = |&patch: &crate::PatchId| {
        indices([3; 3]).any(|code| graph.touches[graph.complex.part(patch, code).entity()].dirichlet)
    };
    Ok(mesh.ids().filter(touches).map(|patch| (patch, of_patch(patch))).collect())
}
