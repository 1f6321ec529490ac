//! What each region of a mesh is made of, and which sources it holds at one instant.

use cotree_geometry::gmsh::program::has_step_solids;
use cotree_mesh::Mesh;
use cotree_model::formula::{Parameters, VectorFormula};
use cotree_model::material::bh_curve::BhCurve;
use cotree_model::{FieldSource, Frame, Instant, Law, Model, Part, Placement, Region, Rigid};
use cotree_support::escape::toml_key;
use cotree_support::{RegionId, Reporter, Result, Table, Vec3};
use indexmap::IndexMap;

#[derive(Clone, Debug)]
pub struct Material {
    pub law: Law,
    /// `B_r`, unless it is zero.
    pub remanence: Option<VectorFormula>,
    /// `J`, unless it is zero.
    pub current_density: Option<VectorFormula>,
    /// `σ`. It is zero unless the case induces currents.
    pub conductivity: f64,
    /// `σ` in any case.
    pub ohmic_conductivity: f64,
    pub is_insulated: bool,
    /// Whether it has losses to report, as it has even at a frequency of zero, or as a solid conductor at DC.
    pub is_a_conductor: bool,
}

impl Material {
    /// With the nominal sources, or with those of an instant.
    pub(crate) fn of(region: &Region, model: &Model, instant: Option<Instant>) -> Result<Self> {
        type Reader = fn(&FieldSource, Instant, &Parameters) -> Result<Option<VectorFormula>>;
        let value_of = |source: &Option<FieldSource>, read: Reader| -> Result<Option<VectorFormula>> {
            let formula = match (source, instant) {
                (None, _) => None,
                (Some(source), None) => Some(source.nominal().clone()),
                (Some(source), Some(instant)) => read(source, instant, &model.parameters)?,
            };
            Ok(formula.filter(|formula| !formula.is_zero()))
        };
        Ok(Self {
            law: region.law.clone(),
            remanence: value_of(&region.remanence, FieldSource::permanent_at)?,
            current_density: value_of(&region.current_density, FieldSource::switched_at)?,
            conductivity: if model.analysis.induces() { region.conductivity } else { 0.0 },
            ohmic_conductivity: region.conductivity,
            is_insulated: region.is_insulated,
            is_a_conductor: model.analysis.varies() && region.conductivity > 0.0,
        })
    }

    pub fn curve(&self) -> Option<&BhCurve> {
        self.law.curve()
    }

    pub fn is_nonlinear(&self) -> bool {
        self.law.nonlinear().is_some()
    }

    /// Whether it acts on the field as vacuum does, currents aside.
    pub fn is_air(&self) -> bool {
        self.remanence.is_none() && self.law.is_vacuum()
    }

    pub fn conducts(&self) -> bool {
        self.conductivity > 0.0
    }

    /// Whether it is air, and carries no current of any kind.
    pub fn is_empty_space(&self) -> bool {
        self.is_air() && self.current_density.is_none() && !self.conducts()
    }

    pub fn has_varying_remanence(&self) -> bool {
        self.remanence.is_some() && self.uniform_remanence().is_none()
    }

    /// `B_r`, for a magnet in which it is the same everywhere.
    pub fn uniform_remanence(&self) -> Option<Vec3> {
        self.remanence.as_ref()?.constant()
    }
}

/// For each region of a mesh, the model's entry, and what its remanence is turned by.
#[derive(Clone)]
pub(crate) struct RegionBinding<'a> {
    entries: Table<RegionId, Option<&'a Region>>,
    frames: Table<RegionId, Option<Rigid>>,
    /// Those of solid coils.
    solid: Vec<RegionId>,
}

impl<'a> RegionBinding<'a> {
    pub(crate) fn new(mesh: &Mesh, model: &'a Model, reporter: &Reporter) -> Result<Self> {
        let entries = entries(mesh, model, reporter)?;
        let of_solids =
            model.coils.iter().filter(|coil| coil.path.solid().is_some()).flat_map(|coil| coil.path.regions());
        let solid = of_solids.flat_map(|name| mesh.regions_called(name).unwrap_or_default()).collect();
        Ok(Self { frames: frames_of_regions(&entries, mesh, model, reporter)?, entries, solid })
    }

    pub(crate) fn entry(&self, region: RegionId) -> Option<&'a Region> {
        self.entries[region]
    }

    pub(crate) fn materials(&self, model: &Model, instant: Option<Instant>) -> Result<Table<RegionId, Material>> {
        let air = Region::default();
        let mut materials = Table::new();
        for (id, entry) in self.entries.entries() {
            let mut material = Material::of(entry.unwrap_or(&air), model, instant)?;
            if let (Some(frame), Some(formula), Some(remanence)) =
                (self.frames[id], &material.remanence, material.uniform_remanence())
            {
                material.remanence = Some(formula.with_value(frame.vector(remanence))?);
            }
            material.is_a_conductor |= self.solid.contains(&id);
            materials.push(material);
        }
        Ok(materials)
    }
}

/// A region without an entry of its own has the default one, unless it is called `air`.
fn entries<'a>(mesh: &Mesh, model: &'a Model, reporter: &Reporter) -> Result<Table<RegionId, Option<&'a Region>>> {
    let mut entries = mesh.regions.map(|region| model.regions.get("default").filter(|_| !is_called_air(&region.name)));

    // A region may go by its name and by its number, so two entries may mean the same one.
    let mut entry_names: Table<RegionId, Option<&str>> = Table::filled(mesh.regions.len(), None);
    for (name, entry) in &model.regions {
        if name == "default" {
            continue;
        }
        let path = ["regions", name];
        for region in mesh.regions_called(name).map_err(|error| model.refusal(&path, error))? {
            if let Some(earlier) = entry_names[region].replace(name) {
                return Err(model.refusal(&path, format!("this is the same region as `{earlier}`; keep one entry")));
            }
            if mesh.region(name)?.is_empty() && model.sectors() == 1 && !mesh.is_without_air {
                reporter.warn(format!("region `{name}` has no patches, so its material has no effect"));
            }
            entries[region] = Some(entry);
        }
    }

    for region in entry_names.ids_where(Option::is_none) {
        let name = &mesh.regions[region].name;
        let is_namesake = |other: &RegionId| mesh.regions[*other].name.to_lowercase() == name.to_lowercase();
        if let Some(namesake) = entry_names.ids_where(Option::is_some).find(is_namesake) {
            entries[region] = entries[namesake];
            reporter.warn(format!(
                "regions `{name}` and `{}` differ only in their letter case; they get one material, but count as two in \
                 the outputs",
                mesh.regions[namesake].name
            ));
        } else if is_forgotten(mesh, model, region) {
            let key = toml_key(name);
            reporter.warn(format!("region `{name}` is drawn but has no material, so it is air; add `[regions.{key}]`"));
        }
    }
    Ok(entries)
}

/// Of each region whose remanence is given in the frame of its part.
fn frames_of_regions(
    entries: &Table<RegionId, Option<&Region>>,
    mesh: &Mesh,
    model: &Model,
    reporter: &Reporter,
) -> Result<Table<RegionId, Option<Rigid>>> {
    let mut frame_of_region = entries.map(|_| None);
    let mut namesakes: IndexMap<&str, Vec<RegionId>> = IndexMap::new();
    for (id, region) in mesh.regions.entries().filter(|(_, region)| model.frame_of(&region.name) == Frame::Part) {
        namesakes.entry(&region.name).or_default().push(id);
    }
    for (name, regions) in namesakes {
        let frames = model.geometry.frames_of(name);
        let remanence = entries[regions[0]].and_then(|entry| entry.remanence.as_ref());
        let Some(remanence) = remanence.filter(|_| !frames.is_empty()) else { continue };
        let path = ["regions", name, "frame"];
        model.require(frames.len() == regions.len(), &path, "this changes the mesh; give the --set to mesh-gen")?;
        let Some(remanence) = remanence.nominal().constant() else {
            return Err(model.refusal(&path, "only a constant remanence can turn with its part"));
        };
        let mut parts = model.geometry.parts.iter().filter(|part| part.region == name);
        let spins_in_vain = |&Part { placement: Placement { turn, repeat, .. }, .. }: &Part| {
            repeat.spin.is_some_and(|spin| spin != 0.0) && turn.vector(remanence).cross(repeat.axis) == Vec3::ZERO
        };
        if parts.any(spins_in_vain) {
            reporter.warn(format!(
                "`spin` turns about z or the `axis` of `repeat`, so it leaves the remanence of region `{name}` as it is; draw \
                 alternating poles along that axis as two regions"
            ));
        }
        for (region, frame) in regions.into_iter().zip(frames) {
            frame_of_region[region] = Some(frame);
        }
    }
    Ok(frame_of_region)
}

fn is_called_air(name: &str) -> bool {
    name.trim().eq_ignore_ascii_case("air")
}

/// Whether a drawn part or a STEP solid without an entry was meant to have a material.
fn is_forgotten(mesh: &Mesh, model: &Model, id: RegionId) -> bool {
    /// Words in the name of a part that is meant to be empty.
    const EMPTY: [&str; 6] = ["air", "gap", "vacuum", "cavity", "bore", "hole"];

    let region = &mesh.regions[id];
    let is_drawn = (model.geometry.has_bodies() || has_step_solids(model)) && !region.members.is_empty();
    let name = region.name.to_lowercase();
    let mut words = name.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).peekable();
    let says_empty = |word: &str| EMPTY.contains(&word) || word == "airgap";
    // CAD names describe solids, as in `plate with hole`.
    let is_meant_empty =
        if has_step_solids(model) { words.peek().is_some() && words.all(says_empty) } else { words.any(says_empty) };
    let mut conductors =
        model.coils.iter().flat_map(|coil| coil.path.regions()).filter_map(|name| mesh.regions_called(name).ok());
    let is_conductor = conductors.any(|regions| regions.contains(&id));
    is_drawn && !is_meant_empty && !is_conductor && !model.regions.contains_key("default")
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::samples::model;
    use cotree_mesh::samples::meshed;
    use cotree_model::{Constitutive, MU_0};

    const TWO_BOXES: &str = "
        mesh = { degree = 1, subdivisions = 1 }
        geometry.air = { min = [0, 0, 0], max = [3, 1, 1] }
        geometry.boxes = [
            { region = 'core', min = [0, 0, 0], max = [1, 1, 1] },
            { region = 'lid', min = [2, 0, 0], max = [3, 1, 1] },
        ]";

    #[test]
    fn the_default_material_fills_every_region_without_an_entry_but_the_air() {
        let mesh = meshed(model(TWO_BOXES));
        let model = model("regions = { default.mu_r = 50, lid = { reluctivity = 7, remanence = [0, '1 - 1', 0] } }");
        let materials = RegionBinding::new(&mesh, &model, &Reporter::quiet()).unwrap().materials(&model, None).unwrap();
        let material = |name: &str| &materials[mesh.regions_called(name).unwrap()[0]];
        assert!(material("air").is_air());
        assert_eq!(material("core").law.typical_reluctivity(), 1.0 / (50.0 * MU_0));
        assert_eq!(material("lid").law.energy_density(Vec3::axis(1) * 2.0), 14.0);
        assert!(material("lid").remanence.is_none());
    }
}
