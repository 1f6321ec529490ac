//! Names the length in a model of parts that is out of all proportion to the others.
//!
//! Such a number is most often a slip. Left alone, it would show as merged planes or a singular matrix somewhere else.

use crate::alternatives::ShortOr;
use crate::document::Document;
use crate::drawing::DrawnPart;
use crate::keys::{CoilKeys, GeometryKeys, Keys, OutputsKeys};
use cotree_model::{LEAST_LENGTH, Unit};
use cotree_support::text::rounded;
use cotree_support::{Bounds, Error, Reporter, Result, Vec3};

/// Beside the typical size of the parts. Beyond it, that size would be near the rounding of the planes.
const IMPOSSIBLE: f64 = 1e8;
/// Beyond this, the length of a part or a coil makes elements too thin to be solved on to many digits.
const DOUBTFUL: f64 = 1e6;
/// Beyond this, a length is the likeliest reason why a model cannot be meshed.
const SUSPECT: f64 = 1e5;
const DIGITS: usize = 3;

/// The largest length under one key.
struct Length {
    path: Vec<String>,
    value: f64,
    /// Else it is of the air or of an output.
    is_of_the_device: bool,
}

/// All the lengths of a case.
#[derive(Default)]
pub(crate) struct Proportions {
    unit: Unit,
    lengths: Vec<Length>,
    /// Of the parts and the coils, along each of their directions.
    extents: Vec<f64>,
}

impl Proportions {
    fn add(&mut self, path: &[&str], numbers: impl IntoIterator<Item = f64>) {
        let Some(value) = numbers.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())) else { return };
        let is_of_the_device = !matches!(path, ["outputs", ..] | [_, "air"]);
        self.lengths.push(Length { path: path.iter().map(|&step| step.to_owned()).collect(), value, is_of_the_device });
    }

    fn add_part(&mut self, number: &str, part: &DrawnPart) {
        let mut corners: Vec<[f64; 2]> = Vec::new();
        corners.extend(part.polygon.iter().flatten().filter_map(|row| row.first_chunk().copied()));
        corners.extend(part.rectangle.iter().flat_map(|keys| [keys.min, keys.max]));
        let radius = part.circle.map(|keys| keys.radius).or(part.sector.map(|keys| keys.radius[1]));
        let plan = Bounds::around(corners.iter().map(|&[x, y]| Vec3([x, y, 0.0])));
        self.extents.extend([0, 1].map(|axis| radius.unwrap_or(plan.max[axis] - plan.min[axis])));
        self.extents.extend(part.z.map(|[low, high]| high - low));

        let path = |key| ["geometry", "parts", number, key];
        self.add(&path(if part.polygon.is_some() { "polygon" } else { "rectangle" }), corners.into_iter().flatten());
        self.add(&path("circle"), part.circle.iter().flat_map(|keys| [keys.center[0], keys.center[1], keys.radius]));
        self.add(&path("sector"), part.sector.iter().flat_map(|keys| keys.radius));
        self.add(&path("z"), part.z.into_iter().flatten());
        self.add(&path("move"), part.shift.iter().flatten().copied());
        self.add(&path("repeat"), part.repeat.iter().flat_map(|repeat| repeat.step.iter().flatten().copied()));

        let solids = [
            part.cuboid.map(|keys| ("box", [keys.min, keys.max], 0.0)),
            part.cylinder.map(|keys| ("cylinder", [keys.from, keys.to], keys.radius)),
            part.cone.map(|keys| ("cone", [keys.from, keys.to], keys.radius[0].max(keys.radius[1]))),
            part.sphere.map(|keys| ("sphere", [keys.center; 2], keys.radius)),
        ];
        for (key, [from, to], radius) in solids.into_iter().flatten() {
            self.extents.extend((to - from).0.map(|extent| extent.abs().max(radius)));
            self.add(&path(key), from.0.into_iter().chain(to.0).chain([radius]));
        }
    }

    fn add_coil(&mut self, name: &str, coil: &CoilKeys) {
        let points = || coil.points.iter().flatten().copied();
        self.extents.extend([coil.inner_radius, coil.outer_radius, coil.height].into_iter().flatten());
        self.extents.extend(coil.wire_radius.or(coil.section.map(|[width, height]| width.max(height))));
        self.extents.extend(coil.radius.into_iter().flatten());

        let singles = [
            ("inner_radius", coil.inner_radius),
            ("outer_radius", coil.outer_radius),
            ("height", coil.height),
            ("thickness", coil.thickness),
            ("wire_radius", coil.wire_radius),
        ];
        for (key, value) in singles {
            self.add(&["coils", name, key], value);
        }
        for (key, pair) in
            [("straight", coil.straight), ("section", coil.section), ("radius", coil.radius), ("z", coil.z)]
        {
            self.add(&["coils", name, key], pair.into_iter().flatten());
        }
        self.add(&["coils", name, "center"], coil.center.iter().flat_map(|center| center.0));
        self.add(&["coils", name, "points"], points().flat_map(|point| point.0));
    }

    fn add_geometry(&mut self, keys: &GeometryKeys) {
        for (number, part) in keys.boxes.iter().enumerate() {
            self.extents.extend((part.max - part.min).0);
            self.add(&["geometry", "boxes", &number.to_string(), "min"], part.min.0);
            self.add(&["geometry", "boxes", &number.to_string(), "max"], part.max.0);
        }
        for (number, ring) in keys.rings.iter().enumerate() {
            self.extents.extend([ring.radius[1], ring.radius[1] - ring.radius[0], ring.z[1] - ring.z[0]]);
            self.add(&["geometry", "rings", &number.to_string(), "radius"], ring.radius);
            self.add(&["geometry", "rings", &number.to_string(), "z"], ring.z);
        }
        for (number, part) in keys.parts.iter().enumerate() {
            self.add_part(&number.to_string(), part);
        }
        if let Some(ShortOr::Long(air)) = &keys.air {
            let of_box = air.min.iter().chain(&air.max).flat_map(|corner| corner.0);
            self.add(&["geometry", "air"], of_box.chain(air.radius).chain(air.z.into_iter().flatten()));
            // The walls cut the parts off, however far those reach.
            self.lengths.retain(|length| !length.is_of_the_device);
        }
    }

    /// They move the wall of open air.
    fn add_outputs(&mut self, outputs: &OutputsKeys) {
        let probes = outputs.probes.iter().map(|probe| probe.0.to_vec());
        let lines = outputs.lines.iter().map(|line| [line.from.0, line.to.0].concat());
        let sections = outputs.sections.iter().map(|section| [section.min.0, section.max.0].concat());
        let circles = outputs.circles.iter().map(|circle| [&circle.center.0[..], &[circle.radius]].concat());
        let lists: [(&str, Vec<Vec<f64>>); 4] = [
            ("probes", probes.collect()),
            ("lines", lines.collect()),
            ("sections", sections.collect()),
            ("circles", circles.collect()),
        ];
        for (key, list) in lists {
            for (number, numbers) in list.into_iter().enumerate() {
                self.add(&["outputs", key, &number.to_string()], numbers);
            }
        }
    }

    /// Only a model of parts has any.
    pub(crate) fn of(keys: &Keys) -> Self {
        let mut all = Self { unit: keys.geometry.unit.unwrap_or_default(), ..Self::default() };
        let Some(air) = &keys.geometry.air else { return all };
        all.add_geometry(&keys.geometry);
        for (name, coil) in &keys.coils {
            all.add_coil(name, coil);
        }
        if matches!(air, ShortOr::Short(_)) {
            all.add_outputs(&keys.outputs);
        }
        all.extents.retain(|&extent| extent > LEAST_LENGTH);
        all.extents.sort_by(f64::total_cmp);
        all
    }

    /// The largest length, and the median extent of the parts and coils.
    fn largest_and_typical(&self) -> Option<(&Length, f64)> {
        let typical = self.extents[self.extents.len().checked_sub(1)? / 2];
        Some((self.lengths.iter().max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))?, typical))
    }

    /// Refuses a length that cannot be meshed beside the others, and warns of one that hardly can. Returns the message for one
    /// that is only suspect.
    pub(crate) fn check(&self, document: &Document, reporter: &Reporter) -> Result<Option<String>> {
        let outlier = self.largest_and_typical().filter(|(length, typical)| length.value.abs() > SUSPECT * typical);
        let Some((length, typical)) = outlier else { return Ok(None) };
        let unit = self.unit.symbol();
        let message = format!(
            "{}: {} {unit} is out of all proportion to the parts, whose typical size is {} {unit}; check this number",
            document.place(&length.path),
            rounded(length.value, DIGITS),
            rounded(typical, DIGITS)
        );
        if length.value.abs() > IMPOSSIBLE * typical {
            return Err(Error::refused(message));
        }
        if length.value.abs() > DOUBTFUL * typical && length.is_of_the_device {
            reporter.warn(&message);
        }
        Ok(Some(message))
    }
}
