//! Nested dissection of a matrix that is a sum over elements, by halving the elements along x, y or z.
//!
//! An element couples all its unknowns. An unknown is eliminated in the smallest part that has all its elements.

use cotree_linalg::multifrontal::{Node, Plan};
use cotree_support::Vec3;

pub(crate) struct Element {
    pub center: Vec3,
    /// It may eliminate unknowns of its own. Its border is what it shares.
    pub node: Node,
}

/// Neither half may have less than a quarter of the elements, which bounds the depth of the dissection.
const SMALLEST_SHARE: usize = 4;

/// Stands for "none" among places of elements.
const NOWHERE: u32 = u32::MAX;

/// An unknown, and how many elements of a part have it.
#[derive(Clone, Copy)]
struct Held {
    unknown: u32,
    sharers: u32,
}

/// A part of the dissection, with the counts for its border.
struct ElementSet {
    node: Node,
    border: Vec<Held>,
}

#[derive(Clone)]
struct ElementDissector {
    /// For each unknown, how many elements have it. One that is kept has one more, and so is never complete.
    sharers: Vec<u32>,
    /// Work space for each unknown. It is [`NOWHERE`] between uses.
    place: Vec<u32>,
    /// The halves of a part with more elements go to different threads, each with a work space of its own.
    most_on_one_thread: usize,
}

fn sort_along(elements: &mut [Element], axis: usize) {
    elements.sort_by(|a, b| a.center[axis].total_cmp(&b.center[axis]));
}

impl ElementDissector {
    /// For each cut after 0, 1, 2, .. elements, how many unknowns have elements on both sides of it.
    fn straddling(&mut self, elements: &[Element]) -> Vec<usize> {
        for (place, element) in elements.iter().enumerate() {
            for &unknown in &element.node.border {
                self.place[unknown as usize] = place as u32;
            }
        }
        // An unknown straddles the cuts from its first element to its last.
        let mut ending_at = vec![0; elements.len()];
        let mut open = 0;
        let mut counts = vec![0];
        for (place, element) in elements.iter().enumerate() {
            for &unknown in &element.node.border {
                let last = std::mem::replace(&mut self.place[unknown as usize], NOWHERE);
                if last != NOWHERE {
                    ending_at[last as usize] += 1;
                    open += 1;
                }
            }
            open -= ending_at[place];
            counts.push(open);
        }
        counts
    }

    /// Takes the second half off, at the cut that the fewest unknowns straddle for the sizes of its halves.
    fn split_off(&mut self, elements: &mut Vec<Element>) -> Vec<Element> {
        let count = elements.len();
        let smallest_half = count.div_ceil(SMALLEST_SHARE);
        let mut best_score = f64::INFINITY;
        let mut best_axis = 0;
        let mut best_cut = count / 2;
        for axis in 0..3 {
            sort_along(elements, axis);
            let straddling = self.straddling(elements);
            let cuts = smallest_half..=count - smallest_half;
            for (cut, straddling) in cuts.clone().zip(&straddling[cuts]) {
                let score = (straddling + 1) as f64 / (cut * (count - cut)) as f64;
                if score < best_score {
                    best_score = score;
                    best_axis = axis;
                    best_cut = cut;
                }
            }
        }
        sort_along(elements, best_axis);
        elements.split_off(best_cut)
    }

    /// Joins parts, and eliminates the unknowns that no element outside them has.
    fn join(&mut self, parts: Vec<ElementSet>) -> ElementSet {
        let mut all: Vec<Held> = Vec::new();
        for held in parts.iter().flat_map(|part| &part.border) {
            let place = &mut self.place[held.unknown as usize];
            if *place == NOWHERE {
                *place = all.len() as u32;
                all.push(*held);
            } else {
                all[*place as usize].sharers += held.sharers;
            }
        }
        let mut pivots = Vec::new();
        let mut border = Vec::new();
        for held in all {
            self.place[held.unknown as usize] = NOWHERE;
            if held.sharers == self.sharers[held.unknown as usize] {
                pivots.push(held.unknown);
            } else {
                border.push(held);
            }
        }
        let children = parts.into_iter().map(|part| part.node).collect();
        ElementSet { node: Node::new(pivots, border.iter().map(|held| held.unknown).collect(), children), border }
    }

    fn dissect(&mut self, mut elements: Vec<Element>) -> ElementSet {
        let parts = if elements.len() <= 2 {
            let alone = |Element { node, .. }: Element| {
                let border = node.border.iter().map(|&unknown| Held { unknown, sharers: 1 }).collect();
                ElementSet { node, border }
            };
            elements.into_iter().map(alone).collect()
        } else {
            let second_half = self.split_off(&mut elements);
            if elements.len() + second_half.len() > self.most_on_one_thread {
                let mut helper = self.clone();
                <[_; 2]>::from(rayon::join(|| self.dissect(elements), || helper.dissect(second_half))).into()
            } else {
                vec![self.dissect(elements), self.dissect(second_half)]
            }
        };
        self.join(parts)
    }
}

/// The plan that eliminates all the elements' unknowns but the `kept` ones.
pub(crate) fn plan(unknowns: usize, elements: Vec<Element>, kept: Vec<u32>) -> Plan {
    /// Fewer elements are dissected before another thread has woken.
    const FEWEST_SHARED: usize = 100;
    const PARTS_PER_THREAD: usize = 2;
    let most_on_one_thread = (elements.len() / (PARTS_PER_THREAD * rayon::current_num_threads())).max(FEWEST_SHARED);
    let mut dissector =
        ElementDissector { sharers: vec![0; unknowns], place: vec![NOWHERE; unknowns], most_on_one_thread };
    for &unknown in elements.iter().flat_map(|element| &element.node.border).chain(&kept) {
        dissector.sharers[unknown as usize] += 1;
    }
    let mut root = dissector.dissect(elements).node;
    root.border = kept;
    Plan::new(root, unknowns)
}
