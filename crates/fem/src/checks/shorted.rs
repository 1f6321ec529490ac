//! Warns of conductors that are shorted: separate magnets by the walls, and insulated parts by what they touch.
//!
//! A Dirichlet wall is a perfect conductor. A conductor that runs from one to another can therefore carry a net current.
//! That is meant for the bars of a cage, and for a plate that stands for an endless one. But the magnets of a machine are
//! insulated from each other.

use crate::components::{Component, components};
use crate::net_currents::insulated_pieces;
use crate::problem::Problem;
use cotree_geometry::Face;
use cotree_mesh::Border;
use cotree_mesh::symmetry::Mirror;
use cotree_support::{PatchId, Reporter, Vec3};
use indexmap::IndexSet;
use std::ops::RangeInclusive;

/// In S/m. Sintered NdFeB has about 7e5, and SmCo and Alnico have 1e6 to 2e6. The metals of a cage have above 1e7.
const CONDUCTIVITIES_OF_MAGNETS: RangeInclusive<f64> = 1e4..=3e6;

/// The normals of two walls that lie opposite each other have a product below this.
const OPPOSITE: f64 = -0.99;

/// A harmonic case leaves the remanence out, so a magnet may be known by its conductivity alone.
fn is_a_magnet(problem: &Problem<'_>, patch: PatchId) -> bool {
    let material = problem.material_of(patch);
    let conducts_as_one = CONDUCTIVITIES_OF_MAGNETS.contains(&material.conductivity) && !material.law.is_iron();
    material.remanence.is_some() || conducts_as_one
}

/// Whether a conductor ends on a wall, and opposite it on another or on a mirror that its current crosses.
fn runs_from_wall_to_wall(problem: &Problem<'_>, conductor: &Component) -> bool {
    let mesh = problem.mesh;
    let normal = |face: Face| mesh.patches[face.patch].map.at(face.side.point(0.5, 0.5)).outward(face.side).unit();
    let is_an_end = |&face: &Face| {
        mesh.border(face) == Border::Dirichlet && !mesh.is_in_the_gap(face) && !problem.symmetry.is_on_the_axis(face)
    };
    let ends: Vec<Face> = conductor.faces().filter(is_an_end).collect();
    let normals: Vec<Vec3> = ends.iter().map(|&face| normal(face)).collect();
    let mut on_walls = ends.iter().zip(&normals).filter(|(face, _)| !problem.symmetry.is_on_a_mirror(**face));
    on_walls.any(|(_, wall)| normals.iter().any(|other| wall.dot(*other) < OPPOSITE))
}

/// How many separate conductors of the whole device this one stands for.
fn count_in_device(problem: &Problem<'_>, conductor: &Component) -> usize {
    let touches = |mirror: &Mirror| conductor.faces().any(|face| mirror.faces.binary_search(&face).is_ok());
    let mirror_images = problem.symmetry.images.len() / problem.symmetry.images_under(touches).len();
    mirror_images * conductor.copies(problem.mesh)
}

pub(crate) fn warn_of_shorted_magnets(problem: &Problem<'_>, reporter: &Reporter) {
    let conducts = |patch: PatchId| problem.material_of(patch).conducts();
    let members = problem.mesh.ids().filter(|&patch| conducts(patch));
    let coil_regions = problem.coil_regions();
    let mut count = 0;
    let mut regions = IndexSet::new();
    for conductor in components(problem.mesh, members, |_, link| conducts(link.patch)) {
        let mut patches = conductor.patches.iter().copied();
        let is_wound = |patch: PatchId| coil_regions.contains(&problem.mesh.patches[patch].region);
        if let Some(patch) = patches
            .find(|&patch| is_a_magnet(problem, patch) && !is_wound(patch) && !problem.material_of(patch).is_insulated)
            && runs_from_wall_to_wall(problem, &conductor)
        {
            count += count_in_device(problem, &conductor);
            regions.insert(problem.region_of(patch));
        }
    }
    if count > 1 {
        reporter.warn(format!(
            "the walls short the {count} separate conductors of `{}` together, so each carries a net current, and their \
             losses can be many times those of insulated magnets; to insulate them, give their region `insulated = true`",
            Vec::from_iter(regions).join("`, `")
        ));
    }
}

pub(crate) fn warn_of_insulated_contacts(problem: &Problem<'_>, reporter: &Reporter) {
    for piece in insulated_pieces(problem) {
        let insulated = problem.region_of(piece.patches[0]);
        if let Some(other) =
            piece.patches.iter().map(|&patch| problem.region_of(patch)).find(|&region| region != insulated)
        {
            reporter.warn(format!(
                "region `{insulated}` is `insulated` from the walls only, and current passes between it and `{other}`, which it touches; leave a gap between them"
            ));
        }
    }
}
