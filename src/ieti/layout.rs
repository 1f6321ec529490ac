//! Where the dual values of this rank's patches lie in one vector, and how they reach the other side.
//!
//! Multipliers are stored torn, too: each side of an interface holds the force on it, so the two are opposite.

use crate::PatchId;
use crate::comm::Communicator;
use crate::gauge::Tearing;
use crate::linalg::par_dot;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// One side of an interface.
pub struct Seam {
    /// The place of its patch in [`Layout::own`].
    pub patch: usize,
    pub neighbour: PatchId,
    pub range: Range<usize>,
    /// The other side, if this rank has it.
    pub twin: Option<usize>,
}

pub struct Layout<'a> {
    pub comm: &'a dyn Communicator,
    pub tearing: &'a Tearing,
    /// This rank's patches, ascending.
    pub own: Vec<PatchId>,
    pub seams: Vec<Seam>,
    first_seam: Vec<usize>,
    first_value: Vec<usize>,
    /// The seams towards each other rank, in an order that both ranks know.
    remote: BTreeMap<usize, Vec<usize>>,
}

impl<'a> Layout<'a> {
    pub fn new(comm: &'a dyn Communicator, tearing: &'a Tearing, owners: &[usize]) -> Self {
        let own: Vec<PatchId> = PatchId::all(owners.len()).filter(|&patch| owners[patch] == comm.rank()).collect();
        let (mut seams, mut first_seam, mut first_value, mut next) = (Vec::new(), vec![0], vec![0], 0);
        for (patch, &id) in own.iter().enumerate() {
            for interface in &tearing.patches[id].interfaces {
                let range = next..next + interface.edges.len();
                next = range.end;
                seams.push(Seam { patch, neighbour: interface.neighbour, range, twin: None });
            }
            first_seam.push(seams.len());
            first_value.push(next);
        }
        let pairs: Vec<(PatchId, PatchId)> = seams.iter().map(|seam| (own[seam.patch], seam.neighbour)).collect();
        let mut remote = BTreeMap::<usize, Vec<usize>>::new();
        for (index, &(patch, neighbour)) in pairs.iter().enumerate() {
            seams[index].twin = pairs.binary_search(&(neighbour, patch)).ok();
            if seams[index].twin.is_none() {
                remote.entry(owners[neighbour]).or_default().push(index);
            }
        }
        let unordered = |&seam: &usize| (pairs[seam].0.min(pairs[seam].1), pairs[seam].0.max(pairs[seam].1));
        remote.values_mut().for_each(|seams| seams.sort_by_key(unordered));
        Self { comm, tearing, own, seams, first_seam, first_value, remote }
    }

    pub fn size(&self) -> usize {
        self.first_value[self.own.len()]
    }

    pub fn values_of(&self, patch: usize) -> Range<usize> {
        self.first_value[patch]..self.first_value[patch + 1]
    }

    pub fn seams_of(&self, patch: usize) -> Range<usize> {
        self.first_seam[patch]..self.first_seam[patch + 1]
    }

    /// A seam's values among those of its patch.
    pub fn within_patch(&self, seam: usize) -> Range<usize> {
        let Seam { patch, range, .. } = &self.seams[seam];
        range.start - self.first_value[*patch]..range.end - self.first_value[*patch]
    }

    /// Whether this side does the work that an interface needs once.
    pub fn leads(&self, seam: usize) -> bool {
        self.own[self.seams[seam].patch] < self.seams[seam].neighbour
    }

    /// Each patch's part of a vector.
    pub fn split<'v>(&self, mut values: &'v mut [f64]) -> Vec<&'v mut [f64]> {
        self.first_value.windows(2).filter_map(|ends| values.split_off_mut(..ends[1] - ends[0])).collect()
    }

    /// Gives each seam whose other side is on another rank what that side sends.
    pub fn swap_remote<'v>(&self, send: impl Fn(usize) -> &'v [f64], mut receive: impl FnMut(usize, &[f64])) {
        let pack = |seams: &Vec<usize>| {
            let mut message = Vec::new();
            for values in seams.iter().map(|&seam| send(seam)) {
                message.push(values.len() as f64);
                message.extend_from_slice(values);
            }
            message
        };
        let outgoing: Vec<(usize, Vec<f64>)> = self.remote.iter().map(|(&rank, seams)| (rank, pack(seams))).collect();
        for (seams, message) in self.remote.values().zip(self.comm.exchange(&outgoing)) {
            let mut rest = &message[..];
            for &seam in seams {
                let values;
                (values, rest) = rest[1..].split_at(rest[0] as usize);
                receive(seam, values);
            }
        }
    }

    /// Gives each seam what its other side sends.
    pub fn swap<'v>(&self, send: impl Fn(usize) -> &'v [f64], mut receive: impl FnMut(usize, &[f64])) {
        self.swap_remote(&send, &mut receive);
        for (index, seam) in self.seams.iter().enumerate() {
            seam.twin.into_iter().for_each(|twin| receive(index, send(twin)));
        }
    }

    /// `combine(seam, own value, the other side's value)` for every dual value.
    pub fn across(&self, values: &[f64], combine: impl Fn(usize, f64, f64) -> f64 + Sync) -> Vec<f64> {
        let (mut results, of) = (vec![0.0; values.len()], |seam: usize| &values[self.seams[seam].range.clone()]);
        let fill = |seam: usize, results: &mut [f64], others: &[f64]| {
            results
                .iter_mut()
                .zip(of(seam).iter().zip(others))
                .for_each(|(result, (&own, &other))| *result = combine(seam, own, other));
        };
        self.swap_remote(of, |seam, others| fill(seam, &mut results[self.seams[seam].range.clone()], others));
        self.split(&mut results).into_par_iter().enumerate().with_min_len(32).for_each(|(patch, results)| {
            for seam in self.seams_of(patch) {
                self.seams[seam]
                    .twin
                    .into_iter()
                    .for_each(|twin| fill(seam, &mut results[self.within_patch(seam)], of(twin)));
            }
        });
        results
    }

    /// `B u`, torn.
    pub fn jump(&self, values: &[f64]) -> Vec<f64> {
        self.across(values, |_, own, other| own - other)
    }

    /// The inner product of two torn vectors of multipliers.
    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        0.5 * self.comm.total(par_dot(a, b))
    }
}
