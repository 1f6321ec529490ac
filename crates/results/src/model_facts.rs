//! What the reports of one model have in common on all its meshes. The first report that needs a fact works it out.

use crate::mirrors::ProvenMirrors;
use cotree_fem::Problem;
use cotree_model::coil::Path;
use cotree_support::{PatchId, Reporter};
use std::sync::{Arc, Mutex, PoisonError};

/// It must not pass from one model to another.
#[derive(Default)]
pub struct ModelFacts {
    mirrors: Memo<MeshedPart, Arc<ProvenMirrors>>,
    self_inductances: Memo<Path, f64>,
}

/// Which mirrors are looked for depends on the part of the model that a mesh covers.
#[derive(PartialEq)]
struct MeshedPart {
    images: usize,
    is_plane: bool,
}

/// A few values, by keys that can only be compared.
struct Memo<Key, Value>(Mutex<Vec<(Key, Value)>>);

impl<Key, Value> Default for Memo<Key, Value> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<Key: PartialEq, Value: Clone> Memo<Key, Value> {
    /// A failure to make the value is not remembered.
    fn get_or_make(&self, key: Key, make: impl FnOnce() -> Option<Value>) -> Option<Value> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries().iter().find(|(known, _)| *known == key).map(|(_, value)| value.clone());
        known.or_else(|| make().inspect(|value| entries().push((key, value.clone()))))
    }
}

impl ModelFacts {
    /// `problem` has the sources of all times.
    pub(crate) fn mirrors(&self, problem: &Problem<'_>, reporter: &Reporter) -> Arc<ProvenMirrors> {
        let is_plane = problem.mesh.patches[PatchId(0)].space.is_invariant_along(2);
        let part = MeshedPart { images: problem.symmetry.images.len(), is_plane };
        self.mirrors.get_or_make(part, || Some(ProvenMirrors::find(problem, reporter).into())).unwrap_or_default()
    }

    /// Of one turn along a path, in empty space.
    pub(crate) fn self_inductance(&self, path: &Path, integrate: impl FnOnce() -> Option<f64>) -> Option<f64> {
        self.self_inductances.get_or_make(path.clone(), integrate)
    }
}
