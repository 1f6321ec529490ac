//! Work on the items of an iterator, shared among rayon's threads.
//!
//! Rayon's own iterators are compiled anew for each closure, and cut their work into few pieces. Here one function that is not generic
//! hands out many pieces. So the build is quicker, and costly items that lie side by side, as patches of steel do, are shared too.

use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The last piece leaves the other threads idle, so there are many.
const PIECES_PER_THREAD: usize = 24;

#[inline(never)]
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

fn piece_length(items: usize) -> usize {
    items.div_ceil(PIECES_PER_THREAD * rayon::current_num_threads()).max(1)
}

/// What `work` makes of each piece of the items.
fn by_pieces<T: Send, U: Send>(items: Vec<T>, work: &(dyn Fn(Vec<T>) -> Vec<U> + Sync)) -> Vec<U> {
    let count = items.len();
    let length = piece_length(count);
    let mut items = items.into_iter();
    let mut pieces = Vec::new();
    while items.len() > 0 {
        pieces.push(Mutex::new((Vec::from_iter(items.by_ref().take(length)), Vec::new())));
    }
    for_each_index(pieces.len(), &|piece| {
        let (inputs, outputs) = &mut *pieces[piece].lock().unwrap_or_else(PoisonError::into_inner);
        *outputs = work(std::mem::take(inputs));
    });
    let mut all = Vec::with_capacity(count);
    for piece in pieces {
        all.append(&mut piece.into_inner().unwrap_or_else(PoisonError::into_inner).1);
    }
    all
}

/// Each method does all its work at once. The results keep the order of the items, however the threads ran.
pub trait Parallel: Iterator<Item: Send> + Sized {
    fn map_on_threads<U: Send>(self, work: impl Fn(Self::Item) -> U + Sync) -> std::vec::IntoIter<U> {
        by_pieces(self.collect(), &|piece| piece.into_iter().map(&work).collect()).into_iter()
    }

    fn flat_map_on_threads<Parts: IntoIterator<Item: Send>>(
        self,
        work: impl Fn(Self::Item) -> Parts + Sync,
    ) -> std::vec::IntoIter<Parts::Item> {
        by_pieces(self.collect(), &|piece| piece.into_iter().flat_map(&work).collect()).into_iter()
    }

    fn for_each_on_threads(self, work: impl Fn(Self::Item) + Sync) {
        self.map_on_threads(work).for_each(drop);
    }
}

impl<Items: Iterator<Item: Send>> Parallel for Items {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_is_worked_on_once_and_keeps_its_place() {
        for count in [0, 1, 7, 1000] {
            assert!((0..count).map_on_threads(|item| 2 * item).eq((0..count).map(|item| 2 * item)));
            assert!((0..count).flat_map_on_threads(|item| [item; 2]).eq((0..2 * count).map(|place| place / 2)));
            let mut items = vec![1; count];
            items.iter_mut().for_each_on_threads(|item| *item += 1);
            assert_eq!(items, vec![2; count]);
        }
    }
}
