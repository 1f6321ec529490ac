//! Curl-free edge fields that are no gradients, found exactly, in integers.
//!
//! A face with one unknown edge fixes that edge. When no such face is left, one edge becomes a parameter and
//! peeling goes on. The faces that are never used give equations between the few parameters; those that stay
//! free span the null space of the face-edge incidence matrix.

use super::complex::with_digit;
use super::graph::ControlGraph;
use crate::PatchId;
use crate::spline::indices;
use petgraph::unionfind::UnionFind;
use std::collections::{BTreeMap, HashMap};

/// An integer combination of parameters.
type Combination = BTreeMap<usize, i128>;

/// A null vector. Among all of them, only this one is not zero on `key`.
#[derive(Clone, Debug)]
pub struct Cocycle {
    pub key: usize,
    pub values: HashMap<usize, i128>,
}

fn add(sum: &mut Combination, factor: i128, other: &Combination) {
    other.iter().for_each(|(&parameter, &value)| *sum.entry(parameter).or_default() += factor * value);
    sum.retain(|_, value| *value != 0);
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

/// Removes the last parameter of `pivot_row` from `row`, without fractions.
fn reduce(row: &mut Combination, pivot_row: &Combination) {
    let Some((pivot, &lead)) = pivot_row.last_key_value() else { return };
    let Some(&own) = row.get(pivot) else { return };
    row.values_mut().for_each(|value| *value *= lead);
    add(row, -own, pivot_row);
    let divisor = row.values().fold(0, |divisor, &value| gcd(value, divisor));
    row.values_mut().for_each(|value| *value /= divisor);
}

/// Peels, and returns the edges that became parameters, each edge's value in them, and the equations left.
fn peel(
    edges: usize,
    free: &[usize],
    faces: &[[(usize, i8); 4]],
) -> (Vec<usize>, HashMap<usize, Combination>, Vec<Combination>) {
    let mut unknown = vec![false; edges];
    free.iter().for_each(|&edge| unknown[edge] = true);
    let mut incident: Vec<(usize, usize)> = faces
        .iter()
        .enumerate()
        .flat_map(|(face, rim)| rim.map(|(edge, _)| (edge, face)))
        .filter(|pair| unknown[pair.0])
        .collect();
    incident.sort_unstable();
    let mut open: Vec<usize> = faces.iter().map(|rim| rim.iter().filter(|(edge, _)| unknown[*edge]).count()).collect();
    let mut ready: Vec<usize> = (0..faces.len()).filter(|&face| open[face] == 1).collect();
    let (mut parameters, mut values, mut candidates) = (Vec::new(), HashMap::new(), free.iter());
    let circulation = |rim: &[(usize, i8); 4], values: &HashMap<usize, Combination>, factor: i8| {
        let mut sum = Combination::new();
        rim.iter()
            .filter_map(|(edge, sign)| Some((values.get(edge)?, sign)))
            .for_each(|(value, sign)| add(&mut sum, (factor * sign).into(), value));
        sum
    };
    loop {
        let (edge, value) = if let Some(face) = ready.pop() {
            let Some(&(edge, sign)) = faces[face].iter().find(|(edge, _)| unknown[*edge]) else { continue };
            (edge, circulation(&faces[face], &values, -sign))
        } else if let Some(&edge) = candidates.find(|&&edge| unknown[edge]) {
            parameters.push(edge);
            (edge, Combination::from([(parameters.len() - 1, 1)]))
        } else {
            let equations =
                faces.iter().map(|rim| circulation(rim, &values, 1)).filter(|equation| !equation.is_empty()).collect();
            return (parameters, values, equations);
        };
        unknown[edge] = false;
        if !value.is_empty() {
            values.insert(edge, value);
        }
        for &(_, face) in
            incident[incident.partition_point(|pair| pair.0 < edge)..].iter().take_while(|pair| pair.0 == edge)
        {
            open[face] -= 1;
            ready.extend((open[face] == 1).then_some(face));
        }
    }
}

/// The fields on the `free` edges whose sum round every face is zero. Keys are taken early in `free`.
pub fn null_space(edges: usize, free: &[usize], faces: &[[(usize, i8); 4]]) -> Vec<Cocycle> {
    let (parameters, values, equations) = peel(edges, free, faces);
    let mut echelon: Vec<Combination> = Vec::new();
    for mut equation in equations {
        echelon.iter().for_each(|row| reduce(&mut equation, row));
        if !equation.is_empty() {
            echelon.iter_mut().for_each(|row| reduce(row, &equation));
            echelon.push(equation);
        }
    }
    let pivots: HashMap<usize, (i128, &Combination)> =
        echelon.iter().filter_map(|row| row.last_key_value().map(|(&pivot, &lead)| (pivot, (lead, row)))).collect();
    let multiple = pivots.values().fold(1, |multiple, &(lead, _)| multiple / gcd(multiple, lead) * lead.abs());
    let mut cocycles: BTreeMap<usize, Cocycle> = (0..parameters.len())
        .filter(|k| !pivots.contains_key(k))
        .map(|k| (k, Cocycle { key: parameters[k], values: HashMap::new() }))
        .collect();
    for (&edge, value) in &values {
        let mut sum = Combination::new();
        add(&mut sum, multiple, value);
        value
            .iter()
            .filter_map(|(k, factor)| Some((factor, pivots.get(k)?)))
            .for_each(|(factor, (lead, row))| add(&mut sum, -factor * multiple / lead, row));
        for (parameter, entry) in sum {
            cocycles.entry(parameter).and_modify(|cocycle| cocycle.values.extend([(edge, entry)]));
        }
    }
    cocycles.into_values().collect()
}

impl ControlGraph<'_> {
    /// On the coarse complex of some patches: the curl-free fields that vanish on the `fixed` entities, up to
    /// gradients of functions that vanish there too.
    pub fn cocycles(&self, patches: impl Iterator<Item = PatchId>, fixed: impl Fn(usize) -> bool) -> Vec<Cocycle> {
        let (complex, count) = (&self.complex, self.touches.len());
        let mut present = vec![false; count];
        patches.for_each(|patch| indices([3; 3]).for_each(|code| present[complex.part(patch, code).entity()] = true));
        let mut joined = UnionFind::<usize>::new(count + 1);
        let of_dimension = |dimension| complex.of_dimension(dimension).filter(|&entity| present[entity]);
        for corner in of_dimension(0).filter(|&corner| fixed(corner)) {
            joined.union(corner, count);
        }
        let closes_loop = |&edge: &usize| !fixed(edge) && !joined.union(complex.ends(edge)[0], complex.ends(edge)[1]);
        let free: Vec<usize> = of_dimension(1).filter(closes_loop).collect();
        null_space(count, &free, &of_dimension(2).map(|face| complex.rim(face)).collect::<Vec<_>>())
    }

    /// The fields that, with the gradients, make up the kernel of the curl under the Dirichlet conditions.
    pub fn harmonic_fields(&self) -> Vec<Cocycle> {
        self.cocycles(self.mesh.ids(), |entity| self.touches[entity].dirichlet)
    }

    /// A function on the vertices of one patch whose gradient is a coarse cocycle there, unless that is zero.
    pub fn local_potential(&self, cocycle: &Cocycle, patch: PatchId) -> Option<Vec<f64>> {
        let mut corners = [0.0; 8];
        for (k, corner) in indices([2; 3]).enumerate().skip(1) {
            let d = k.trailing_zeros() as usize;
            let (edge, sign) = self.complex.signed_edge(patch, with_digit(corner.map(|digit| 2 * digit), d, 1));
            corners[k] =
                corners[k - (1 << d)] + cocycle.values.get(&edge).map_or(0.0, |&value| f64::from(sign) * value as f64);
        }
        let dims = self.mesh.patches[patch].space.vertex_dims();
        let at = |index: [usize; 3]| {
            crate::spline::trilinear(&corners, std::array::from_fn(|d| index[d] as f64 / (dims[d] - 1) as f64)).0
        };
        corners.iter().any(|&value| value != 0.0).then(|| indices(dims).map(at).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equations_between_parameters_are_solved_without_fractions() {
        // No face has one unknown edge: e0 + e1 + e2 = 0, e0 - e1 + e3 = 0 and e2 + e3 + e4 = 0. Edge 5 is fixed.
        let faces =
            [[(0, 1), (1, 1), (2, 1), (5, 1)], [(0, 1), (1, -1), (3, 1), (5, 1)], [(2, 1), (3, 1), (4, 1), (5, 1)]];
        for (free, dimension) in [(&[4, 3, 2, 1, 0][..], 2), (&[0, 1, 2, 3], 1), (&[2, 4, 0, 1], 1), (&[0, 1, 2], 0)] {
            let found = null_space(6, free, &faces);
            assert_eq!(found.len(), dimension);
            for cocycle in found {
                assert_ne!(cocycle.values[&cocycle.key], 0);
                let round = |rim: &[(usize, i8); 4]| {
                    rim.iter()
                        .map(|(edge, sign)| cocycle.values.get(edge).unwrap_or(&0) * i128::from(*sign))
                        .sum::<i128>()
                };
                assert!(faces.iter().all(|rim| round(rim) == 0));
            }
        }
    }
}
