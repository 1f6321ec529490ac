//! Where a solve gets its tearing from. Each rank asks only for the subdomains that it needs.

use cotree_ieti::comm::Communicator;
use cotree_mesh::gauge::Tearing;
use cotree_support::{Result, SubdomainId};
use std::borrow::Cow;

pub trait TearingSource {
    /// The subdomains that are not wanted may be left empty. All ranks ask together, and each subdomain is wanted by at least one.
    /// One rank alone asks once. Several ask twice, and their files can be read again.
    fn part(
        &self,
        comm: &dyn Communicator,
        is_wanted: &(dyn Fn(SubdomainId) -> bool + Sync),
    ) -> Result<Cow<'_, Tearing>>;

    /// Whether it would have to be made first, and nobody has chosen it.
    fn is_left_open(&self) -> bool {
        false
    }
}

impl TearingSource for Tearing {
    fn part(&self, _: &dyn Communicator, _: &(dyn Fn(SubdomainId) -> bool + Sync)) -> Result<Cow<'_, Tearing>> {
        Ok(Cow::Borrowed(self))
    }
}
