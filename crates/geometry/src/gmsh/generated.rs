//! Runs the scripts that we write ourselves, and makes patches of their tetrahedra.

use super::file::Element;
use super::sizes::{ATTEMPTS, Sizes};
use super::syntax::notes;
use super::workspace::{MAX_BYTES, Workspace};
use super::{sections, tetrahedra};
use crate::level::Level;
use crate::limits::check_patch_count;
use crate::multipatch::AIR;
use crate::tetrahedra::CurvedMesh;
use crate::{Group, Multipatch};
use cotree_model::{Model, Reply, Unit};
use cotree_support::text::read_bytes;
use cotree_support::{Error, PatchId, Reporter, Result, refuse};
use std::path::Path;
use std::sync::Arc;

/// Joins the volumes `solids()` with the volume `whole` round them, and leaves the list `air()`.
pub(super) const JOIN: &str = include_str!("join.geo");

/// Up to this level, curved faces are quadratic. They are cubic from then on, so the comparison of levels shows the error of the shape.
const LAST_QUADRATIC_LEVEL: usize = 2;

/// A script of ours, with what it needs.
pub(super) struct Script<'a> {
    pub text: String,
    /// The script finds these under their [names](step_name).
    pub step_files: Vec<&'a Path>,
    /// Says what a failure is due to, from the last note before it.
    pub blame: &'a dyn Fn(Error, Option<&str>) -> Error,
}

pub(super) fn step_name(place: usize) -> String {
    format!("device{place}.step")
}

/// Gives the tetrahedra the shape of their level. Returns how many are still folded.
fn unfold(tetrahedra: &mut CurvedMesh, model: &Model, reporter: &Reporter) -> Result<usize> {
    if Level::of(model).is_some_and(|level| level.number() <= LAST_QUADRATIC_LEVEL) {
        tetrahedra.make_quadratic();
    }
    let folded = reporter.timed("untangling", || tetrahedra.untangle_or_lower(reporter))?;
    reporter.detail(format!("tetrahedra: {}, of which {folded} are folded", tetrahedra.cells.len()));
    Ok(folded)
}

impl Script<'_> {
    /// Runs it with some more text at its end. The reply has the file `output`, which the script writes.
    pub(super) fn run(&self, ending: &str, output: &str, model: &Model, reporter: &Reporter) -> Result<Arc<Reply>> {
        let unit = if model.unit == Unit::In { "INCH".to_owned() } else { model.unit.symbol().to_uppercase() };
        let text = format!("SetFactory(\"OpenCASCADE\");\nGeometry.OCCTargetUnit = \"{unit}\";\n{}{ending}", self.text);
        model.replies.reply(&format!("{:?} {text}", self.step_files), || {
            let mut workspace = Workspace::new()?;
            for (place, file) in self.step_files.iter().enumerate() {
                workspace.write(&step_name(place), read_bytes(file, MAX_BYTES)?)?;
            }
            let script = workspace.write("device.geo", &text)?;
            let outcome = workspace.run(&[script], &[], reporter);
            let log = workspace.log()?;
            outcome.map_err(|error| (self.blame)(error, notes(&log).last()))?;
            match workspace.read(output)? {
                Some(output) => Ok(Reply { log, output }),
                None => refuse!("gmsh made nothing of it; check that `gmsh` can open it"),
            }
        })
    }

    /// The tetrahedra that Gmsh makes, without their patches. The script must leave what [`Sizes`] needs.
    fn tetrahedra(&self, sizes: &Sizes, attempt: usize, model: &Model, reporter: &Reporter) -> Result<Meshed> {
        let reply = self.run(&sizes.script(attempt), "device.msh", model, reporter)?;
        let file = sections::read(&reply.output)?;
        let elements: Vec<&Element> = file.elements_of(3).collect();
        check_patch_count(4 * elements.len() as u128)?;
        if elements.is_empty() || !elements.iter().all(|element| tetrahedra::is_a_tetrahedron(element.kind)) {
            return Err((self.blame)(Error::refused("gmsh made no tetrahedra of it"), notes(&reply.log).last()));
        }
        let region_of = |element: &&Element| file.groups_of(element).first().map_or(0, |&group| group as usize - 1);
        Ok(Meshed {
            multipatch: Multipatch::default(),
            tetrahedra: tetrahedra::read(&file, &elements, sizes.scale)?,
            regions: elements.iter().map(region_of).collect(),
            reply,
        })
    }

    /// Tries again with more elements on curved faces, if those of two faces cross or if some cannot be unfolded.
    fn unfolded_tetrahedra(&self, sizes: &Sizes, model: &Model, reporter: &Reporter) -> Result<Meshed> {
        /// What Gmsh says of triangles that cross.
        const CROSSING: [&str; 3] = ["PLC Error", "Invalid boundary mesh", "intersect"];
        let mut attempt = 0;
        loop {
            let is_last = attempt + 1 == ATTEMPTS;
            match self.tetrahedra(sizes, attempt, model, reporter) {
                Err(error) if !is_last && CROSSING.iter().any(|words| error.message.contains(words)) => {}
                Err(error) => return Err(error),
                Ok(mut meshed) => {
                    let folded = unfold(&mut meshed.tetrahedra, model, reporter)?;
                    if folded > 0 && is_last {
                        tetrahedra::straighten(&mut meshed.tetrahedra, reporter)
                            .map_err(|error| (self.blame)(error, None))?;
                    }
                    if folded == 0 || is_last {
                        return Ok(meshed);
                    }
                }
            }
            attempt += 1;
        }
    }

    /// The physical group `k + 1` becomes `regions[k]`.
    pub(super) fn mesh(
        &self,
        sizes: &Sizes,
        regions: Vec<Group<PatchId>>,
        model: &Model,
        reporter: &Reporter,
    ) -> Result<Meshed> {
        let is_magnetic = |group: &Group<PatchId>| {
            group.name != AIR
                && model.entry_of(&group.name).is_some_and(|entry| !entry.law.is_vacuum() || entry.remanence.is_some())
        };
        let are_magnetic: Vec<bool> = regions.iter().map(is_magnetic).collect();
        let mut meshed = self.unfolded_tetrahedra(sizes, model, reporter)?;
        reporter.timed("overlooked parts", || sizes.follow_the_overlooked(&mut meshed.tetrahedra));
        sizes.follow_gaps(&mut meshed.tetrahedra, &|cell| are_magnetic[meshed.regions[cell.element]]);
        tetrahedra::cut(&meshed.tetrahedra, None, &mut meshed.multipatch)?;
        meshed.multipatch.shape_error = meshed.shape_error(sizes.scale);
        meshed.multipatch.regions = regions;
        for patch in meshed.multipatch.patches.ids() {
            let region = meshed.region_of(patch.index() / 4);
            meshed.multipatch.regions[region].members.push(patch);
        }
        Ok(meshed)
    }
}

pub(super) struct Meshed {
    /// Without boundaries.
    pub multipatch: Multipatch,
    pub tetrahedra: CurvedMesh,
    /// Of each element of the file.
    regions: Vec<usize>,
    pub reply: Arc<Reply>,
}

impl Meshed {
    /// The largest share by which the volume of a solid differs from the true one that the script has noted.
    fn shape_error(&self, scale: f64) -> f64 {
        let volumes = self.tetrahedra.volumes();
        let error = |note: &str| {
            let (solid, exact) = note.strip_prefix("volume ")?.split_once(' ')?;
            let meshed = volumes.get(&solid.parse().ok()?)? * scale.powi(3);
            Some((meshed / exact.parse::<f64>().ok()?.abs() - 1.0).abs())
        };
        notes(&self.reply.log).filter_map(error).fold(0.0, f64::max)
    }

    fn region_of(&self, cell: usize) -> usize {
        self.regions[self.tetrahedra.cells[cell].element]
    }
}
