//! The jump operator `B`, and its weighted twin `B_D`.
//!
//! `B` has a row for each multiplier and a column for each dual unknown. A row has two entries, one on each side of
//! its interface. Each side has a sign `σ` for it, such that `σ u` is the same on both if the field is continuous. It is
//! −1 where a subdomain's edge runs against its neighbour's, or across an antiperiodic cut.
//!
//! ```text
//! B u   =      σ₁ u₁ −      σ₂ u₂
//! B_D u = δ₂ σ₁ u₁ − δ₁ σ₂ u₂        δ₁ + δ₂ = 1
//! ```
//!
//! `δ` is a side's share of the stiffness, so the softer side takes the larger part of a jump. The shares sum to one,
//! so `B B_Dᵀ = I`, and `I − B_Dᵀ B` replaces the two sides by their weighted mean.

use crate::layout::{Layout, Side, SubdomainLayout};
use cotree_linalg::add_scaled;
use cotree_support::{InterfaceId, Parallel, Table};
use std::ops::Range;

/// This rank's rows and columns. The entries of one side of an interface lie on a diagonal, so no indices are stored.
pub struct JumpOperator<'a> {
    layout: &'a Layout<'a>,
    /// The entries of each side, but for its signs `σ`.
    factors: Table<InterfaceId, [f64; 2]>,
}

impl<'a> JumpOperator<'a> {
    /// `B`
    pub fn new(layout: &'a Layout<'a>) -> Self {
        Self { layout, factors: layout.interfaces.map(|_| [1.0, -1.0]) }
    }

    /// `B_D`, from the shares `δ` of each interface's sides.
    pub fn scaled(layout: &'a Layout<'a>, shares: &Table<InterfaceId, [f64; 2]>) -> Self {
        Self { layout, factors: shares.map(|&[first, second]| [second, -first]) }
    }

    fn rows_of(&self, interface: InterfaceId) -> Range<usize> {
        self.layout.interfaces[interface].multipliers.clone()
    }

    /// One entry for each of the side's dual unknowns.
    pub fn diagonal<'s>(&self, side: &'s Side) -> impl Iterator<Item = f64> + 's {
        let factor = self.factors[side.interface][side.number];
        side.signs.iter().map(move |&sign| sign * factor)
    }

    /// As rows, columns and values, column by column.
    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::with_capacity(self.layout.dual_count());
        for side in self.layout.subdomains.iter().flat_map(|subdomain| &subdomain.sides) {
            for (row, value) in self.rows_of(side.interface).zip(self.diagonal(side)) {
                entries.push((row, entries.len(), value));
            }
        }
        entries
    }

    /// From a dual vector to a multiplier vector. A row between two ranks has one of its entries on each.
    pub fn apply(&self, dual: &[f64]) -> Vec<f64> {
        assert_eq!(dual.len(), self.layout.dual_count());
        let mut jump = vec![0.0; self.layout.multiplier_count()];
        self.layout.split_multipliers(&mut jump).entries_mut().for_each_on_threads(|(interface, sums)| {
            for &subdomain in self.layout.interfaces[interface].held.iter().flatten() {
                let SubdomainLayout { duals, sides, .. } = &self.layout.subdomains[subdomain];
                for side in sides.iter().filter(|side| side.interface == interface) {
                    let values = &dual[duals.clone()][side.duals.clone()];
                    for ((sum, value), entry) in sums.iter_mut().zip(values).zip(self.diagonal(side)) {
                        *sum += entry * value;
                    }
                }
            }
        });
        let other_halves: Vec<(InterfaceId, Vec<f64>)> = self.layout.swap(|interface| &jump[self.rows_of(interface)]);
        for (interface, other_half) in other_halves {
            add_scaled(&mut jump[self.rows_of(interface)], 1.0, &other_half);
        }
        jump
    }

    /// From a multiplier vector to a dual vector.
    pub fn apply_transpose(&self, multipliers: &[f64]) -> Vec<f64> {
        assert_eq!(multipliers.len(), self.layout.multiplier_count());
        let mut dual = vec![0.0; self.layout.dual_count()];
        self.layout.split(&mut dual).entries_mut().for_each_on_threads(|(subdomain, dual)| {
            for side in &self.layout.subdomains[subdomain].sides {
                let forces = &multipliers[self.rows_of(side.interface)];
                for ((load, force), entry) in dual[side.duals.clone()].iter_mut().zip(forces).zip(self.diagonal(side)) {
                    *load = entry * force;
                }
            }
        });
        dual
    }
}
