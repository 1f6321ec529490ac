//! The separate pieces of a solid conductor, and the way of the current through each.

use super::terminals::{self, Electrode};
use crate::components::components;
use crate::laplace::Guess;
use cotree_geometry::Face;
use cotree_mesh::graph::ControlGraph;
use cotree_mesh::symmetry::{Image, Symmetry};
use cotree_mesh::{Border, Mesh};
use cotree_model::coil::{Route, Solid, Terminal};
use cotree_support::{EntityId, Error, PatchId, Result, Table, Vec3, refuse};
use std::collections::HashSet;

/// The meshed part of one piece.
pub(crate) struct Turn {
    /// A potential that rises by 1 along it.
    pub guess: Guess,
    /// Along that rise, for one ampere in the coil. Mirrors may cut the piece lengthwise.
    pub current: f64,
    /// Of a ring: the axis that gives the current its sense, and the images that close it.
    pub ring: Option<(Vec3, Vec<Image>)>,
    /// Where the current enters and leaves, unless that is at walls.
    pub electrodes: Option<[Electrode; 2]>,
}

/// All that conducts in a mesh, also at DC.
pub(crate) struct Conductors<'a> {
    pub mesh: &'a Mesh,
    pub symmetry: &'a Symmetry,
    pub conductivities: Table<PatchId, f64>,
}

fn faces_of(patches: &[PatchId]) -> impl Iterator<Item = Face> {
    patches.iter().flat_map(|&patch| Face::of(patch))
}

impl Conductors<'_> {
    pub(crate) fn turns(&self, graph: &ControlGraph<'_>, solid: &Solid) -> Result<Vec<Turn>> {
        let mesh = self.mesh;
        let mut senses = mesh.patches.map(|_| 0.0);
        for (names, sense) in [(&solid.regions, 1.0), (&solid.back, -1.0)] {
            for name in names {
                let patches = mesh.region(name)?;
                if patches.is_empty() {
                    refuse!("its region `{name}` has no patches");
                }
                patches.into_iter().for_each(|patch| senses[patch] = sense);
            }
        }
        let members = mesh.ids().filter(|&patch| senses[patch] != 0.0);
        let pieces = components(mesh, members, |patch, link| senses[link.patch] == senses[patch]);
        let has_a_point =
            matches!(&solid.route, Route::Between(ends) if ends.iter().any(|end| matches!(end, Terminal::At(_))));
        if has_a_point && pieces.len() > 1 {
            refuse!(
                "its regions are in {} separate pieces, but points are the terminals of only one; join them, or give each a coil",
                pieces.len()
            );
        }
        let turn = |mut patches: Vec<PatchId>| {
            patches.sort();
            let turn = self.turn(graph, &patches, &solid.route, senses[patches[0]]);
            turn.map_err(|error| error.at(format!("in its piece with {}", mesh.describe(patches[0]))))
        };
        pieces.into_iter().map(|piece| turn(piece.patches)).collect()
    }

    /// The turn that one connected piece makes. Its patches must be sorted.
    fn turn(&self, graph: &ControlGraph<'_>, patches: &[PatchId], route: &Route, sense: f64) -> Result<Turn> {
        self.refuse_contact(graph, patches)?;
        let strands = self.images_across(patches, Border::Neumann).len() / self.mesh.sectors.count;
        let current = sense / strands as f64;
        Ok(match route {
            &Route::About(axis) => {
                let ring = Some((axis, self.images_across(patches, Border::Dirichlet)));
                Turn { guess: self.round_the_ring(graph, patches)?, current, ring, electrodes: None }
            }
            Route::Between([from, to]) => {
                let ends = [terminals::faces(self.mesh, patches, from)?, terminals::faces(self.mesh, patches, to)?];
                let guess = Guess::between(graph, patches, [&ends[0], &ends[1]]).ok_or_else(|| {
                    Error::refused(
                        "its two terminals are one face, or touch; each is a whole flat face, so draw a pad for each",
                    )
                })?;
                Turn { guess, current, ring: None, electrodes: self.electrodes(patches, &ends)? }
            }
        })
    }

    /// Those that the sectors make, and the mirrors of one kind that cut a piece.
    fn images_across(&self, patches: &[PatchId], kind: Border) -> Vec<Image> {
        let cuts_it = |face: &Face| self.mesh.border(*face) == kind && patches.binary_search(&face.patch).is_ok();
        self.symmetry.images_under(|mirror| mirror.faces.iter().any(cuts_it))
    }

    /// Conductors that touch are joined. In a plane model or a wedge, no current flows from one to the other unless they share a face.
    fn refuse_contact(&self, graph: &ControlGraph<'_>, patches: &[PatchId]) -> Result<()> {
        let is_flat = self.mesh.patches[patches[0]].space.is_invariant_along(2);
        let joins = |&entity: &EntityId| !is_flat || graph.complex.entities[entity].dimension() == 2;
        let own: HashSet<EntityId> =
            patches.iter().flat_map(|&patch| graph.complex.entities_of(patch)).filter(joins).collect();
        let mut others = self
            .conductivities
            .ids_where(|&conductivity| conductivity > 0.0)
            .filter(|patch| patches.binary_search(patch).is_err());
        if let Some(other) = others.find(|&patch| graph.complex.entities_of(patch).any(|entity| own.contains(&entity)))
        {
            refuse!(
                "it touches the conductor `{}` at {}, so its current would pass into that; leave a gap, or join them by a face and name both in `regions`",
                self.mesh.regions[self.mesh.patches[other].region].name,
                self.mesh.describe(other)
            );
        }
        Ok(())
    }

    /// A ring may be cut by Dirichlet mirrors, which its current crosses.
    fn round_the_ring(&self, graph: &ControlGraph<'_>, patches: &[PatchId]) -> Result<Guess> {
        self.refuse_walls(patches, |face| self.symmetry.is_on_a_mirror(face))?;
        let is_fixed = |entity: EntityId| graph.touches[entity].dirichlet;
        let cuts = graph.cocycles(patches.iter().copied(), is_fixed);
        let [cut] = &cuts[..] else {
            refuse!(
                "it has {} loops, where a ring has one; close the ring, or name the `terminals` at its two ends",
                cuts.len()
            );
        };
        let entities = patches.iter().flat_map(|&patch| graph.complex.entities_of(patch));
        let fixed = entities.filter(|&entity| is_fixed(entity)).flat_map(|entity| graph.vertices_of(entity)).collect();
        Ok(Guess::across(graph, patches, cut, fixed))
    }

    /// A Dirichlet wall is a perfect conductor.
    fn refuse_walls(&self, patches: &[PatchId], is_meant: impl Fn(Face) -> bool) -> Result<()> {
        let Some(face) = faces_of(patches).find(|&face| self.mesh.border(face) == Border::Dirichlet && !is_meant(face))
        else {
            return Ok(());
        };
        let wall = self.mesh.boundary_of(face).map_or("", |boundary| &boundary.name);
        refuse!(
            "it touches the Dirichlet boundary `{wall}`, which would short it; leave a gap, or name that boundary among its `terminals`"
        )
    }

    fn electrodes(&self, patches: &[PatchId], ends: &[Vec<Face>; 2]) -> Result<Option<[Electrode; 2]>> {
        self.refuse_walls(patches, |face| ends.iter().any(|faces| faces.contains(&face)))?;
        let all_are = |holds: fn(Border) -> bool| ends.iter().flatten().all(|&face| holds(self.mesh.border(face)));
        if all_are(|border| border == Border::Dirichlet) {
            return Ok(None);
        }
        if !all_are(|border| border.link().is_some()) {
            refuse!("its terminals must both lie on Dirichlet boundaries, or both within the air");
        }
        Ok(Some(ends.each_ref().map(|faces| Electrode::of(self.mesh, faces))))
    }
}
