//! Parts in any position, as tetrahedra from Gmsh.
//!
//! The script makes one solid after the other. Each is cut out of the earlier ones of other regions, and is fused with those of its own
//! region into one *body*. What is left of the bodies within the walls is joined with the air, and meshed.

mod enclosure;
mod names;
mod solid;
mod statements;
mod tips;

use super::generated::{JOIN, Meshed, Script, step_name};
use super::sizes::Sizes;
use super::syntax::{note, notes};
use crate::limits::ROUNDING;
use crate::multipatch::AIR;
use crate::multipatch::group_named;
use crate::parts::{self, CoilOutline, Regions};
use crate::reduction::Reduction;
use crate::view::View;
use crate::{Multipatch, flat};
use cotree_model::{Air, Model};
use cotree_spline::Side;
use cotree_spline::simplex::{FACES, direction_towards};
use cotree_support::error::Kind;
use cotree_support::{Bounds, Error, PatchId, Reporter, Result};
use enclosure::Enclosure;
use indexmap::IndexSet;
use solid::{Shape, Solid};
use statements::Writer;

/// OpenCASCADE's tolerances are absolute. So the script has a unit in which the device is about this large.
const SIZE_IN_SCRIPT: f64 = 100.0;

/// The notes that the script prints. Each is followed by the place of a solid.
const MAKING: &str = "making ";
const FINISHING: &str = "finishing ";
const CUTTING: &str = "cutting ";
const GONE: &str = "gone ";
/// This one stands alone.
const JOINING: &str = "joining";

/// Fused solids of one region. The script has them as the list `body~{k}()`, where `k` is the last of them.
struct Body {
    solids: Vec<usize>,
    region: usize,
}

impl Body {
    fn list(&self) -> String {
        format!("body~{{{}}}()", self.solids[self.solids.len() - 1])
    }

    /// A statement that runs unless nothing is left of it.
    fn unless_gone(&self, statement: &str) -> String {
        format!("If (#{} > 0)\n  {statement}\nEndIf\n", self.list())
    }
}

/// The script while it is being written.
struct Draft<'a> {
    text: String,
    writer: Writer,
    solids: &'a [Solid],
    bounds: Vec<Bounds>,
    bodies: Vec<Body>,
}

impl Draft<'_> {
    fn import(&mut self, files: usize) {
        self.text += &format!("Geometry.OCCScaling = {:?};\n", self.writer.scale);
        for file in 0..files {
            self.text += &format!(
                "before() = Volume{{:}};\nimported() = ShapeFromFile(\"{}\");\nfile~{{{file}}}() = Volume{{:}};\nfile~{{{file}}}() -= before();\n",
                step_name(file)
            );
        }
    }

    /// `region` is nothing for air, which only cuts.
    fn add(&mut self, place: usize, region: Option<usize>) {
        let [making, finishing, placing] = self.writer.solid(&self.solids[place]);
        let noted = |kind: &str| note(&format!("{kind}{place}"));
        self.text.extend([noted(MAKING), making, noted(FINISHING), finishing, noted(CUTTING), placing]);

        let rounding = ROUNDING * self.bounds[place].diagonal();
        let comes_within = |body: &Body, margin: f64| {
            body.solids.iter().any(|&other| self.bounds[other].meets(&self.bounds[place].grown(margin)))
        };
        let (fused, others): (Vec<Body>, Vec<Body>) = std::mem::take(&mut self.bodies)
            .into_iter()
            .partition(|body| Some(body.region) == region && comes_within(body, rounding));
        for body in others.iter().filter(|body| comes_within(body, -rounding)) {
            let list = body.list();
            self.text += &body.unless_gone(&format!(
                "{list} = BooleanDifference{{ Volume{{{list}}}; Delete; }}{{ Volume{{new()}}; }};"
            ));
        }
        for body in &fused {
            self.text += &body.unless_gone(&format!(
                "new() = BooleanUnion{{ Volume{{{}}}; Delete; }}{{ Volume{{new()}}; Delete; }};",
                body.list()
            ));
        }
        self.bodies = others;
        match region {
            Some(region) => {
                self.text += &format!("body~{{{place}}}() = {{new()}};\n");
                self.bodies.push(Body {
                    solids: fused.into_iter().flat_map(|body| body.solids).chain([place]).collect(),
                    region,
                });
            }
            None => self.text += "Recursive Delete{ Volume{new()}; }\n",
        }
    }

    /// Cuts the bodies off at the walls, and joins them with the air. Region `k` becomes the physical group `k + 1`.
    fn close(&mut self, enclosure: &Enclosure, skins: &[f64]) {
        self.text += &enclosure.statements(self.writer);
        self.text += "solids() = {};\nskins() = {};\n";
        for body in &self.bodies {
            let list = body.list();
            let last = body.solids[body.solids.len() - 1];
            self.text += &note(&format!("{CUTTING}{last}"));
            if !body.solids.iter().all(|&solid| enclosure.holds(self.bounds[solid])) {
                self.text += &body.unless_gone(&format!(
                    "{list} = BooleanIntersection{{ Volume{{{list}}}; Delete; }}{{ Volume{{whole}}; }};"
                ));
            }
            self.text += &format!("If (#{list} == 0)\n{}EndIf\n", note(&format!("{GONE}{last}")));
            self.text += &format!(
                "solids() += {list};\nFor j In {{1 : #{list}}}\n  skins() += {:?};\nEndFor\n",
                skins[body.region]
            );
        }
        self.text.extend([&note(JOINING), JOIN, "Physical Volume(1) = {air()};\n"]);
        for region in self.bodies.iter().map(|body| body.region).collect::<IndexSet<usize>>() {
            let lists: Vec<String> = self.bodies.iter().filter(|body| body.region == region).map(Body::list).collect();
            self.text += &format!("Physical Volume({}) = {{{}}};\n", region + 1, lists.join(", "));
        }
    }
}

/// The end of a message for a failure that no one part is known to have caused.
fn parts_that_meet(solids: &[Solid], model: &Model) -> String {
    const MOST_NAMED: usize = 5;
    let regions = parts::regions(model);
    let bounds: Vec<Bounds> = solids.iter().map(Solid::bounds).collect();
    let meets_another =
        |place: usize| (0..solids.len()).any(|other| other != place && bounds[other].meets(&bounds[place]));
    let suspects: IndexSet<usize> =
        (0..solids.len()).filter(|&place| meets_another(place)).map(|place| solids[place].part).collect();
    let name = |&part: &usize| format!("the part of `{}` at {}", regions[part], parts::place(model, part, None));
    let named: Vec<String> = suspects.iter().take(MOST_NAMED).map(name).collect();
    if named.is_empty() {
        return String::new();
    }
    format!("; look for faces that nearly coincide or only just touch, as on {}", named.join(", or "))
}

/// Names the part that Gmsh was working on when it failed.
fn blame(error: Error, last_note: Option<&str>, solids: &[Solid], model: &Model) -> Error {
    if error.kind != Kind::Refused {
        return error;
    }
    let solid_after = |kind: &str| solids.get(last_note?.strip_prefix(kind)?.parse::<usize>().ok()?);
    let of_finish = solid_after(FINISHING).and_then(|solid| Some((solid, solid.finish?.key())));
    match (of_finish, solid_after(MAKING), solid_after(CUTTING)) {
        (Some((solid, key)), ..) => {
            parts::refusal(model, solid.part, Some(key), format!("the {key} does not fit; make it smaller ({error})"))
        }
        (_, Some(solid), _) => parts::refusal(model, solid.part, None, format!("the solid cannot be made: {error}")),
        (.., Some(solid)) => {
            let advice = "where two faces nearly coincide or only just touch, let them overlap or part them";
            parts::refusal(
                model,
                solid.part,
                None,
                format!("the solid cannot be cut with the others: {error}; {advice}"),
            )
        }
        (None, None, None) => {
            let suspects = parts_that_meet(solids, model);
            model.refusal(&["geometry", parts::list_key(model)], format!("{error}{suspects}"))
        }
    }
}

fn name_walls(meshed: &mut Meshed, enclosure: &Enclosure) {
    for side in enclosure.sides() {
        group_named(&mut meshed.multipatch.boundaries, side);
    }
    for (place, cell) in meshed.tetrahedra.cells.iter().enumerate() {
        for opposite in (0..4).filter(|&opposite| meshed.tetrahedra.beyond(place, opposite).is_none()) {
            let side = enclosure.side_of(FACES[opposite].map(|corner| cell.map.0[corner]));
            for corner in FACES[opposite] {
                meshed.multipatch.add_to_boundary(
                    side,
                    PatchId::new(4 * place + corner),
                    Side::new(direction_towards(corner, opposite), false),
                );
            }
        }
    }
}

/// Of each part of which no copy is left. What lies beyond a mirror that was found has its image.
fn warn_of_covered(draft: &Draft<'_>, log: &str, reduction: &Reduction, model: &Model, reporter: &Reporter) {
    let gone: Vec<usize> = notes(log).filter_map(|note| note.strip_prefix(GONE)?.parse().ok()).collect();
    let is_gone = |body: &Body| body.solids.iter().any(|solid| gone.contains(solid));
    let parts_of = |body: &Body| Vec::from_iter(body.solids.iter().map(|&solid| draft.solids[solid].part));
    let left: Vec<usize> = draft.bodies.iter().filter(|body| !is_gone(body)).flat_map(parts_of).collect();
    let has_an_image = |body: &Body| body.solids.iter().any(|&solid| reduction.may_hide(draft.bounds[solid].center()));
    let covered = draft.bodies.iter().filter(|body| is_gone(body) && !has_an_image(body)).flat_map(parts_of);
    let covered: IndexSet<usize> = covered.filter(|part| !left.contains(part)).collect();
    let warning = "nothing is left of this part; it lies outside the air, or later parts cover it";
    parts::warn_of_each(covered.into_iter().map(|part| (part, warning.to_owned())), model, reporter);
}

pub(crate) fn mesh(model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    let all_parts = model.geometry.all_parts();
    let (solids, step_files) = solid::all(&all_parts, model, reporter)?;
    flat::warn_of_left_out(solids.iter().map(|solid| solid.part), model, reporter);
    parts::warn_of_idle_spins(model, reporter);
    let region_of = |solid: &Solid| all_parts[solid.part].region.as_str();

    let is_in_a_cylinder = matches!(model.geometry.air(), Some(Air::Cylinder { .. }));
    let figures = || Ok(solids.iter().map(|solid| solid.figure(region_of(solid))).collect());
    let has_landmarks = solids.iter().all(|solid| !matches!(solid.shape, Shape::Imported { .. }));
    let reduction = if has_landmarks {
        Reduction::find(&View::of_unmoved(model), is_in_a_cylinder, figures, reporter)?
    } else {
        Reduction::default()
    };

    let bounds: Vec<Bounds> = solids.iter().map(Solid::bounds).collect();
    let of_materials = solids.iter().filter(|solid| region_of(solid) != AIR).map(Solid::bounds);
    let Some(device) = parts::hull(of_materials.chain(CoilOutline::all(model).iter().map(|coil| coil.outer))) else {
        return Err(model
            .refusal(&["geometry", parts::list_key(model)], "no part has a thickness, so there is nothing to mesh"));
    };
    let enclosure = Enclosure::new(device, &reduction, model)?;
    let device = parts::walls(model)?.map_or(device, |walls| walls.intersection(&device));
    // A power of two scales without rounding.
    let writer = Writer { scale: (SIZE_IN_SCRIPT / device.diagonal()).log2().round().exp2() };
    let sizes = Sizes::new(model, device, writer.scale)?;

    let mut regions = Regions::new(model);
    let mut draft =
        Draft { text: "General.AbortOnError = 4;\n".to_owned(), writer, solids: &solids, bounds, bodies: Vec::new() };
    draft.import(step_files.len());
    for (place, solid) in solids.iter().enumerate().filter(|(_, solid)| !reduction.leaves_out(&solid.bounds())) {
        draft.add(place, Some(regions.place_of(region_of(solid), solid.frame)).filter(|&region| region > 0));
    }
    draft
        .text
        .extend((0..step_files.len()).map(|file| format!("Recursive Delete{{ Volume{{file~{{{file}}}()}}; }}\n")));
    let groups = regions.groups();
    names::check(&groups, model)?;
    draft.close(
        &enclosure,
        &Vec::from_iter(groups.iter().map(|group| sizes.of_skin(model.entry_of(&group.name), model))),
    );

    let script = Script {
        text: draft.text.clone(),
        step_files,
        blame: &|error, last_note| blame(error, last_note, &solids, model),
    };
    let mut meshed = script.mesh(&sizes, groups, model, reporter)?;
    warn_of_covered(&draft, &meshed.reply.log, &reduction, model, reporter);
    name_walls(&mut meshed, &enclosure);
    reduction.name_boundaries(&mut meshed.multipatch);
    Ok(meshed.multipatch)
}
