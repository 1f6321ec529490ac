//! Deals the subdomains out to the ranks, by the work that each rank will really do.
//!
//! Congruent subdomains have one elimination of their interior, but each rank that holds one of them must make it. So there
//! are two ways to deal, and the one whose busiest rank has less to do is taken:
//!
//! - by place, with METIS, which keeps the traffic low;
//! - by [family](super::factorisation), which keeps the members of each together.

use crate::assembly::Problem;
use crate::comm::Communicator;
use crate::direct::local::Rim;
use crate::direct::patch::InteriorSet;
use crate::gauge::Tearing;
use crate::support::partition::{self, Neighbour, Vertex};
use crate::{PatchId, SubdomainId, Table};
use indexmap::{IndexMap, IndexSet};
use std::collections::HashSet;

/// Steel and conductors are factorised again and again, and air once, but all take part in every iteration.
const COST_OF_CHANGE: f64 = 3.0;
/// The share of a subdomain's work that is not the elimination of its interior, nor of its rim.
const SHARE_OF_ITERATIONS: f64 = 0.1;
/// That of the factorisation of its rim.
const SHARE_OF_RIM: f64 = 0.2;
/// Dealing by family costs traffic, so it must save more than this share of the time.
const LEAST_GAIN: f64 = 0.1;

/// What one subdomain costs, and with whom it shares that.
struct Work {
    /// If it shares nothing.
    alone: f64,
    /// Subdomains with the same number have one interior.
    family: usize,
    /// The same for their rims.
    rim: usize,
}

fn works(problem: &Problem<'_>, tearing: &Tearing, holders: Option<&Table<PatchId, PatchId>>) -> Vec<Work> {
    let mut families = IndexSet::new();
    let mut rims = IndexSet::new();
    let mut works = Vec::new();
    for (subdomain, dofs) in tearing.subdomains.entries() {
        let patches = &problem.mesh.subdomains.members()[subdomain];
        let may_change = patches
            .iter()
            .map(|&patch| problem.material_of(patch))
            .any(|material| material.curve().is_some() || material.conducts());
        let key = match holders {
            Some(holders) if dofs.is_one_patch() && !may_change => Ok((holders[patches[0]], InteriorSet::of(dofs))),
            _ => Err(subdomain),
        };
        let (family, _) = families.insert_full(key);
        let (rim, _) = rims.insert_full((family, Rim::of(dofs)));
        // The factorisation of a block of n unknowns takes about n² operations.
        let once = (dofs.classes.len() as f64).powi(2);
        works.push(Work { alone: if may_change { COST_OF_CHANGE * once } else { once }, family, rim });
    }
    works
}

/// Of some subdomains on one rank.
fn cost<'a>(works: impl Iterator<Item = &'a Work>) -> f64 {
    let mut families = HashSet::new();
    let mut rims = HashSet::new();
    let mut cost = 0.0;
    for work in works {
        let mut share = SHARE_OF_ITERATIONS;
        if rims.insert(work.rim) {
            share += SHARE_OF_RIM;
        }
        if families.insert(work.family) {
            share += 1.0 - SHARE_OF_ITERATIONS - SHARE_OF_RIM;
        }
        cost += share * work.alone;
    }
    cost
}

fn cost_of_busiest(works: &[Work], ranks: &[usize], rank_count: usize) -> f64 {
    let mut held = vec![Vec::new(); rank_count];
    for (work, &rank) in works.iter().zip(ranks) {
        held[rank].push(work);
    }
    held.into_iter().map(|works| cost(works.into_iter())).fold(0.0, f64::max)
}

fn by_place(works: &[Work], tearing: &Tearing, rank_count: usize) -> Vec<usize> {
    let mut graph = Vec::new();
    for (work, dofs) in works.iter().zip(&tearing.subdomains) {
        let mut neighbours = Vec::new();
        for interface in &dofs.interfaces {
            neighbours.push(Neighbour { vertex: interface.neighbour.index(), contact: interface.edges.len() });
        }
        graph.push(Vertex { weight: work.alone, neighbours });
    }
    let in_runs = || partition::in_runs(&works.iter().map(|work| work.alone).collect::<Vec<f64>>(), rank_count);
    partition::by_metis(&graph, rank_count).unwrap_or_else(in_runs)
}

/// The costliest family goes first, each to the rank that has least so far.
fn by_family(works: &[Work], rank_count: usize) -> Vec<usize> {
    let mut members: IndexMap<usize, Vec<usize>> = IndexMap::new();
    for (subdomain, work) in works.iter().enumerate() {
        members.entry(work.family).or_default().push(subdomain);
    }
    let with_cost = |members: Vec<usize>| (cost(members.iter().map(|&subdomain| &works[subdomain])), members);
    let mut families: Vec<(f64, Vec<usize>)> = members.into_values().map(with_cost).collect();
    families.sort_by(|(first, _), (second, _)| second.total_cmp(first));

    let mut ranks = vec![0; works.len()];
    let mut loads = vec![0.0_f64; rank_count];
    for (cost, members) in families {
        let idlest = (0..rank_count).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[idlest] += cost;
        for subdomain in members {
            ranks[subdomain] = idlest;
        }
    }
    ranks
}

/// The rank of each subdomain.
pub fn owners(
    comm: &dyn Communicator,
    problem: &Problem<'_>,
    tearing: &Tearing,
    holders: Option<&Table<PatchId, PatchId>>,
) -> Table<SubdomainId, usize> {
    // The first rank decides, and the others add nothing to its choice.
    let mut ranks = vec![0; tearing.subdomains.len()];
    if comm.is_first() && comm.size() > 1 {
        let works = works(problem, tearing, holders);
        let near = by_place(&works, tearing, comm.size());
        let related = by_family(&works, comm.size());
        let pays = cost_of_busiest(&works, &related, comm.size())
            < (1.0 - LEAST_GAIN) * cost_of_busiest(&works, &near, comm.size());
        ranks = if pays { related } else { near }.into_iter().map(|rank| rank as u64).collect();
    }
    comm.sum_counts(&mut ranks);
    ranks.into_iter().map(|rank| rank as usize).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_families_that_alternate_go_to_one_rank_each() {
        let works: Vec<Work> =
            (0..8).map(|subdomain| Work { alone: 1.0, family: subdomain % 2, rim: subdomain % 2 }).collect();
        let ranks = by_family(&works, 2);
        assert_eq!(ranks, [0, 1, 0, 1, 0, 1, 0, 1]);
        assert!(cost_of_busiest(&works, &ranks, 2) < cost_of_busiest(&works, &[0, 0, 0, 0, 1, 1, 1, 1], 2));
    }
}
