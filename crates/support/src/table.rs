//! A vector that takes only one kind of index.

use crate::Parallel;
use crate::ids::{Id, IdRange};
use rayon::prelude::*;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Index, IndexMut};

/// One `T` for each `I`. It dereferences to a slice for `len`, `iter` and the like, but `[]` takes only an `I`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Table<I, T> {
    items: Vec<T>,
    #[serde(skip)]
    kind: PhantomData<I>,
}

impl<I: Id, T> Table<I, T> {
    pub fn new() -> Self {
        Vec::new().into()
    }

    pub fn filled(count: usize, value: T) -> Self
    where
        T: Clone,
    {
        vec![value; count].into()
    }

    pub fn from_fn(count: usize, item: impl FnMut(I) -> T) -> Self {
        IdRange::new(0..count).map(item).collect()
    }

    /// Appends an item, and returns its index.
    #[inline]
    pub fn push(&mut self, item: T) -> I {
        self.items.push(item);
        I::new(self.items.len() - 1)
    }

    #[inline]
    pub fn get(&self, id: I) -> Option<&T> {
        self.items.get(id.index())
    }

    #[inline]
    pub fn get_mut(&mut self, id: I) -> Option<&mut T> {
        self.items.get_mut(id.index())
    }

    #[inline]
    pub fn ids(&self) -> IdRange<I> {
        IdRange::new(0..self.items.len())
    }

    pub fn par_ids(&self) -> impl IndexedParallelIterator<Item = I> + use<I, T> {
        (0..self.items.len()).into_par_iter().map(I::new)
    }

    /// Each index with its item.
    #[inline]
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (I, &T)> + Clone {
        self.ids().zip(&self.items)
    }

    #[inline]
    pub fn entries_mut(&mut self) -> impl Iterator<Item = (I, &mut T)> {
        self.ids().zip(&mut self.items)
    }

    pub fn par_entries_mut(&mut self) -> impl IndexedParallelIterator<Item = (I, &mut T)>
    where
        T: Send,
    {
        self.par_ids().zip(&mut self.items)
    }

    /// The indices whose items pass a test.
    pub fn ids_where(&self, test: impl Fn(&T) -> bool) -> impl Iterator<Item = I> {
        self.entries().filter_map(move |(id, item)| test(item).then_some(id))
    }

    /// A table of something about each item.
    pub fn map<U>(&self, describe: impl FnMut(&T) -> U) -> Table<I, U> {
        self.items.iter().map(describe).collect()
    }

    /// A table of something about each index and its item, worked out on all threads.
    pub fn par_map<'a, U: Send>(&'a self, describe: impl Fn(I, &'a T) -> U + Sync) -> Table<I, U>
    where
        T: Sync,
    {
        self.ids().map_on_threads(|id| describe(id, &self[id])).collect()
    }

    /// Like [`Self::par_map`]. Of several errors it gives the first, however the threads ran.
    pub fn try_par_map<'a, U: Send, E: Send>(
        &'a self,
        describe: impl Fn(I, &'a T) -> Result<U, E> + Sync,
    ) -> Result<Table<I, U>, E>
    where
        T: Sync,
    {
        self.par_map(describe).into_iter().collect()
    }

    pub fn into_vec(self) -> Vec<T> {
        self.items
    }
}

impl<I: Id, T> Default for Table<I, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<I, T> From<Vec<T>> for Table<I, T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, kind: PhantomData }
    }
}

impl<I: Id, T> Index<I> for Table<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.items[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Table<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.items[id.index()]
    }
}

impl<I, T> Deref for Table<I, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<I, T> DerefMut for Table<I, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}

impl<I, T> FromIterator<T> for Table<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<I, T: Send> FromParallelIterator<T> for Table<I, T> {
    fn from_par_iter<Items: IntoParallelIterator<Item = T>>(items: Items) -> Self {
        Vec::from_par_iter(items).into()
    }
}

impl<I, T> IntoIterator for Table<I, T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.into_iter()
    }
}

impl<'a, I, T> IntoIterator for &'a Table<I, T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.iter()
    }
}

impl<'a, I, T> IntoIterator for &'a mut Table<I, T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.iter_mut()
    }
}
