//! Work that is done in parallel and handed on in order, with little of it waiting.

use crate::Result;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// Calls `consume(make(index))` for each index in turn, and stops at the first error in that order.
pub fn stream<T: Send>(
    range: Range<usize>,
    make: impl Fn(usize) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let claimed = AtomicUsize::new(range.start);
    let queue = Mutex::new((range.start, BTreeMap::new(), consume, Ok(())));
    rayon::broadcast(|_| {
        while let Some(index) = Some(claimed.fetch_add(1, Relaxed)).filter(|index| range.contains(index)) {
            let made = make(index);
            let (next, waiting, consume, outcome) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, made);
            while let Some(ready) = waiting.remove(next).filter(|_| outcome.is_ok()) {
                (*outcome, *next) = (ready.and_then(&mut *consume), *next + 1);
            }
            if outcome.is_err() {
                break;
            }
        }
    });
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).3
}
