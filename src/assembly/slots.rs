//! A winding in slots: an even current along z in each separate piece of its regions.
//!
//! Each piece holds all the turns, so its current density is `± N / S` for one ampere, with its cross-section `S`. A piece
//! that a sector's cut divides goes on behind the other cut.
//!
//! The current either ends on Dirichlet walls, or passes through the coil's `ends`. There it takes the way of least
//! resistance: it is the [correction](super::compatible) of the slots' load, in a conductor whose ends conduct far better.

use super::Problem;
use super::compatible::Piece;
use super::loads;
use crate::case::coil::{Coil, Slots};
use crate::geometry::Face;
use crate::linalg::lanes::VectorField;
use crate::mesh::{Border, Mesh};
use crate::spline::tensor::Basis;
use crate::{Bounds, PatchId, Result, Table, Vec3};

/// As a multiple of the slots'. So small a share of the correction then falls to those.
const CONDUCTIVITY_OF_ENDS: f64 = 1e7;

/// A face across which less than this share of a current along z would flow runs along z.
const UPRIGHT: f64 = 1e-6;

/// A connected piece of a coil's regions.
struct Slot {
    patches: Vec<PatchId>,
    /// Whether it goes on through the cuts into itself, as a ring about the axis does. All sectors then share it.
    goes_all_round: bool,
}

struct Winding<'a> {
    mesh: &'a Mesh,
    /// +1 in the forward regions, −1 in the back ones, and else 0.
    senses: Table<PatchId, f64>,
    is_an_end: Table<PatchId, bool>,
}

impl<'a> Winding<'a> {
    fn new(mesh: &'a Mesh, slots: &Slots) -> Result<Self> {
        let mut senses = mesh.patches.map(|_| 0.0);
        for (names, sense) in [(&slots.forward, 1.0), (&slots.back, -1.0)] {
            for name in names {
                for patch in mesh.region(name)? {
                    senses[patch] = sense;
                }
            }
        }
        let mut is_an_end = mesh.patches.map(|_| false);
        for name in &slots.ends {
            for patch in mesh.region(name)? {
                is_an_end[patch] = true;
            }
        }
        Ok(Self { mesh, senses, is_an_end })
    }

    /// The patch beyond a face, if the same slot goes on in it.
    fn next(&self, face: Face) -> Option<PatchId> {
        let link = self.mesh.border(face).link()?;
        (link.sign * self.senses[link.patch] == self.senses[face.patch]).then_some(link.patch)
    }

    /// +1 if the patch beyond a face lies in the next sector, −1 if in the one before, and else 0.
    fn sectors_crossed(&self, face: Face) -> i32 {
        if !self.mesh.is_on_a_cut(face) {
            return 0;
        }
        let middle = self.mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5));
        let looks_anticlockwise = middle.position.cross(middle.outward(face.side))[2] > 0.0;
        if looks_anticlockwise { 1 } else { -1 }
    }

    fn slots(&self) -> Vec<Slot> {
        // In which sector each patch was reached, counted from the first patch of its slot.
        let mut sector_of: Table<PatchId, Option<i32>> = self.senses.map(|_| None);
        let mut slots = Vec::new();
        for first in self.mesh.ids() {
            if self.senses[first] == 0.0 || sector_of[first].is_some() {
                continue;
            }
            let mut slot = Slot { patches: Vec::new(), goes_all_round: false };
            let mut waiting = vec![(first, 0)];
            while let Some((patch, sector)) = waiting.pop() {
                if let Some(known) = sector_of[patch] {
                    slot.goes_all_round |= known != sector;
                    continue;
                }
                sector_of[patch] = Some(sector);
                slot.patches.push(patch);
                for face in Face::of(patch) {
                    waiting.extend(self.next(face).map(|next| (next, sector + self.sectors_crossed(face))));
                }
            }
            slots.push(slot);
        }
        slots
    }

    /// How many such slots the whole machine has.
    fn copies(&self, slot: &Slot) -> usize {
        if slot.goes_all_round { 1 } else { self.mesh.case.keys.sectors() }
    }

    fn cross_section(&self, slot: &Slot) -> f64 {
        let maps = || slot.patches.iter().map(|&patch| &self.mesh.patches[patch].map);
        let bounds = Bounds::around(maps().flat_map(|map| [map.bounds().min, map.bounds().max]));
        let in_the_sector = maps().map(|map| map.volume()).sum::<f64>() / (bounds.max[2] - bounds.min[2]);
        in_the_sector * (self.mesh.case.keys.sectors() / self.copies(slot)) as f64
    }

    /// A face through which the slot's current would leave, with nowhere to go.
    fn dead_end(&self, slot: &Slot) -> Option<Face> {
        let is_dead_end = |&face: &Face| {
            let leads_on = match self.mesh.border(face) {
                Border::Dirichlet => true,
                Border::Neumann => false,
                Border::Interface(link) => self.is_an_end[link.patch] || self.next(face).is_some(),
            };
            let middle = || self.mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5));
            !leads_on && middle().outward(face.side).unit()[2].abs() > UPRIGHT
        };
        slot.patches.iter().flat_map(|&patch| Face::of(patch)).find(is_dead_end)
    }
}

/// Refuses a winding whose current cannot close.
pub fn check(problem: &Problem<'_>, coil: &Coil, slots: &Slots) -> Result<()> {
    let Problem { mesh, case, .. } = problem;
    let path = ["coils", &coil.name];
    let winding = Winding::new(mesh, slots)?;
    let all = winding.slots();
    case.require(!all.is_empty(), &path, "its regions have no volume")?;
    if let Some(face) = all.iter().find_map(|slot| winding.dead_end(slot)) {
        let fault = format!(
            "its current ends in region `{}` at {}; let the slots reach Dirichlet walls, or draw the end windings over them \
             and name those in `ends`",
            problem.region_of(face.patch),
            mesh.describe(face.patch)
        );
        return Err(case.refusal(&path, fault));
    }
    // The next sector of an antiperiodic machine brings each current back.
    for in_rotor in [false, true].into_iter().filter(|_| !case.keys.symmetry.antiperiodic) {
        let count = |sense: f64| {
            let is_counted = |slot: &&Slot| {
                winding.senses[slot.patches[0]] == sense && mesh.is_of_rotor(slot.patches[0]) == in_rotor
            };
            all.iter().filter(is_counted).map(|slot| winding.copies(slot)).sum::<usize>()
        };
        let fault = format!(
            "its currents do not add up{}: it has {} slots in `{}`, and {} in `{}`{}",
            if in_rotor { " in the rotor" } else { "" },
            count(1.0),
            slots.forward.join("`, `"),
            count(-1.0),
            if slots.back.is_empty() { "back".to_owned() } else { slots.back.join("`, `") },
            if case.keys.geometry.file.is_some() && case.keys.sectors() == 1 {
                "; a file of one sector needs `symmetry.sectors`"
            } else {
                ""
            }
        );
        case.require(count(1.0) == count(-1.0), &path, fault)?;
    }
    Ok(())
}

/// The load of one ampere in the slots, and the ends without any.
pub fn pieces(mesh: &Mesh, coil: &Coil, slots: &Slots) -> Result<Vec<Piece>> {
    let winding = Winding::new(mesh, slots)?;
    let source = format!("coil `{}`", coil.name);
    let mut pieces = Vec::new();
    for slot in winding.slots() {
        let density = Vec3::axis(2) * (coil.turns / winding.cross_section(&slot));
        for id in slot.patches {
            let patch = &mesh.patches[id];
            let mut load = Vec::new();
            for slab in patch.grid(1).slabs() {
                let densities = VectorField::from_fn(slab.size(), |_| density * winding.senses[id]);
                loads::add_current(
                    patch,
                    &Basis::new(&patch.space.knots, &slab),
                    &patch.map.on(&slab),
                    &densities,
                    &mut load,
                );
            }
            pieces.push(Piece::in_volume(id, source.clone(), load));
        }
    }
    for id in winding.is_an_end.ids_where(|&is_an_end| is_an_end) {
        let empty = Piece::in_volume(id, source.clone(), vec![0.0; mesh.patches[id].space.edge_count()]);
        pieces.push(Piece { conductivity: CONDUCTIVITY_OF_ENDS, ..empty });
    }
    Ok(pieces)
}
