//! Many solves of one case: their [`grid`], the [`row`] that each gives, and the [`table`] of those.

pub(crate) mod core_loss;
pub(crate) mod grid;
pub(crate) mod page;
pub(crate) mod row;
mod samples;
pub(crate) mod table;
pub(crate) mod turning;
