//! The mesh itself.

use crate::complex::Complex;
use crate::frame::Links;
use crate::patch::{Border, Patch};
use crate::subdomains::Subdomains;
use cotree_geometry::gmsh::program::{has_step_solids, numbered_solid};
use cotree_geometry::multipatch::{RenamedImages, find_groups};
use cotree_geometry::{Face, Group};
use cotree_model::{Model, Sectors, Unit};
use cotree_spline::sharing::share_shapes;
use cotree_support::ids::IdRange;
use cotree_support::text::triple;
use cotree_support::{PatchId, RegionId, Result, SubdomainId, Table, Vec3};

/// One vector for each patch, with a value for each of its edges.
pub type PatchVectors = Table<PatchId, Vec<f64>>;

#[derive(Clone, Debug)]
pub struct Mesh {
    pub patches: Table<PatchId, Patch>,
    pub complex: Complex,
    pub subdomains: Subdomains,
    pub regions: Table<RegionId, Group<PatchId>>,
    pub boundaries: Vec<Group<Face>>,
    pub renamed_images: Vec<RenamedImages>,
    /// The largest share by which the volume of a solid is known to differ from that of its true shape.
    pub shape_error: f64,
    /// Whether it has only the [magnets](cotree_geometry::free_space), and all outside it is empty space. No stage file holds such a mesh.
    pub is_without_air: bool,
    /// How its copies fill the space round z.
    pub sectors: Sectors,
    /// Of the cylinder along which it is cut into rotor and stator, in metres.
    pub gap_radius: Option<f64>,
    /// Of the lengths in messages.
    pub unit: Unit,
    /// Whether a region may also be called `solid2` and the like.
    numbers_its_solids: bool,
    pub warnings: Vec<String>,
}

fn links(patches: &Table<PatchId, Patch>) -> Table<PatchId, Links> {
    patches.map(|patch| patch.borders.map(Border::link))
}

impl Mesh {
    /// A mesh in which each patch is a subdomain. Every link must have its counterpart in the patch beyond.
    pub fn new(
        mut patches: Table<PatchId, Patch>,
        regions: Table<RegionId, Group<PatchId>>,
        boundaries: Vec<Group<Face>>,
        model: &Model,
        warnings: Vec<String>,
    ) -> Self {
        share_shapes(patches.iter_mut().map(|patch| &mut patch.space));
        let complex = Complex::new(&links(&patches));
        let subdomains = Subdomains::one_per_patch(patches.len());
        Self {
            patches,
            complex,
            subdomains,
            regions,
            boundaries,
            renamed_images: Vec::new(),
            shape_error: 0.0,
            is_without_air: false,
            sectors: model.symmetry.sectors,
            gap_radius: model.rotor.map(|rotor| rotor.radius),
            unit: model.unit,
            numbers_its_solids: has_step_solids(model),
            warnings,
        }
    }

    /// Whether both have the same patches, spaces, borders and subdomains, whatever their cases say beside that.
    pub fn has_spaces_of(&self, other: &Self) -> bool {
        let are_alike = |(ours, theirs): (&Patch, &Patch)| {
            let has_same_map = ours.map.knots == theirs.map.knots && ours.map.points == theirs.map.points;
            has_same_map && ours.space.knots == theirs.space.knots && ours.borders == theirs.borders
        };
        self.subdomains.members().iter().eq(other.subdomains.members().iter())
            && self.patches.iter().zip(&other.patches).all(are_alike)
    }

    pub fn degree(&self) -> usize {
        self.patches[PatchId(0)].space.degree()
    }

    pub fn ids(&self) -> IdRange<PatchId> {
        self.patches.ids()
    }

    pub fn border(&self, face: Face) -> Border {
        self.patches[face.patch].borders[face.side.index()]
    }

    pub fn links(&self) -> Table<PatchId, Links> {
        links(&self.patches)
    }

    /// The mean of the centres of each subdomain's patches.
    pub fn subdomain_centers(&self) -> Table<SubdomainId, Vec3> {
        self.subdomains.members().par_map(|_, patches| {
            patches.iter().map(|&patch| self.patches[patch].map.center()).sum::<Vec3>() / patches.len() as f64
        })
    }

    pub fn local_dofs(&self) -> usize {
        self.patches.iter().map(|patch| patch.space.edge_count()).sum()
    }

    /// The same of the elements that are solved, which the time of a solve follows.
    pub fn solved_dofs(&self) -> usize {
        if !self.has_tetrahedra() {
            return self.local_dofs();
        }
        // The Nédélec functions of the order `k`.
        let k = self.degree() + 1;
        self.subdomains.count() * k * (k + 2) * (k + 3) / 2
    }

    /// The regions that a user's word means.
    pub fn regions_called(&self, word: &str) -> Result<Vec<RegionId>> {
        let as_a_solid = || Some(vec![numbered_solid(word, &self.regions).filter(|_| self.numbers_its_solids)?]);
        let places = find_groups(&self.regions, word, "region").or_else(|unknown| as_a_solid().ok_or(unknown))?;
        Ok(places.into_iter().map(RegionId::new).collect())
    }

    /// The sum of some quantity over all that is drawn under one name, as a mean over the sectors. `of_region` gives that
    /// quantity for a region of the mesh.
    pub fn mean_over_sectors(&self, name: &str, of_region: impl Fn(RegionId) -> f64) -> f64 {
        let has_the_name = |region: RegionId| self.regions[region].name == name;
        let mut shares = self.regions.map(|region| f64::from(region.name == name));
        for images in &self.renamed_images {
            shares[images.meshed] +=
                images.share * (f64::from(has_the_name(images.drawn)) - f64::from(has_the_name(images.meshed)));
        }
        shares
            .entries()
            .filter(|&(_, &share)| share > 0.0)
            .map(|(region, share)| share * of_region(region))
            .fold(0.0, |sum, term| sum + term)
    }

    /// The patches of the regions that a user's word means.
    pub fn region(&self, word: &str) -> Result<Vec<PatchId>> {
        let mut patches = Vec::new();
        for region in self.regions_called(word)? {
            patches.extend_from_slice(&self.regions[region].members);
        }
        Ok(patches)
    }

    /// The faces of the boundaries that a user's word means.
    pub fn boundary(&self, word: &str) -> Result<Vec<Face>> {
        let mut faces = Vec::new();
        for place in find_groups(&self.boundaries, word, "boundary")? {
            faces.extend_from_slice(&self.boundaries[place].members);
        }
        Ok(faces)
    }

    pub fn boundary_of(&self, face: Face) -> Option<&Group<Face>> {
        self.boundaries.iter().find(|boundary| boundary.members.binary_search(&face).is_ok())
    }

    /// A point in metres, as the user would write it.
    pub fn position(&self, point: Vec3) -> String {
        /// Enough to find the place.
        const DIGITS: usize = 4;
        triple(point / self.unit.metres(), DIGITS)
    }

    /// A patch as a user can find it.
    pub fn describe(&self, patch: PatchId) -> String {
        format!("patch {patch} near {}", self.position(self.patches[patch].map.center()))
    }

    /// A subdomain as a user can find it.
    pub fn describe_subdomain(&self, subdomain: SubdomainId) -> String {
        let members = &self.subdomains.members()[subdomain];
        let first = self.describe(members[0]);
        match members.len() {
            1 => first,
            count => format!("subdomain {subdomain} ({count} patches, among them {first})"),
        }
    }
}
