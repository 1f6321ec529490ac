//! The shape of a device, in drawing coordinates: all lengths here are in the model's [unit](crate::Unit).

use crate::part::{Form, Part, Profile};
use crate::rigid::Rigid;
use cotree_support::{Bounds, Vec3};
use serde::Deserialize;

/// A smaller number is what rounding has left of zero.
pub const LEAST_LENGTH: f64 = 1e-12;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    /// Without one, the caller brings the patches.
    pub source: Option<GeometrySource>,
    /// The bodies in the air. A later one wins over an earlier one, through all three lists.
    pub boxes: Vec<Cuboid>,
    pub rings: Vec<Ring>,
    pub parts: Vec<Part>,
    /// That the built-in mesher is tried in first.
    pub section: Section,
    /// A factor on a built-in shape or on the content of files.
    pub scale: Option<f64>,
    /// What gives volume to the planar patches of a file.
    pub sweep: Option<Sweep>,
    /// The widest gap that is welded, as a share of the thinner patch's thickness.
    pub tolerance: Option<f64>,
    /// Further regions and boundaries.
    pub regions: Vec<Selection>,
    pub boundaries: Vec<Selection>,
    /// Of the cylinder in a machine's air gap, along which the mesh is cut.
    pub gap_radius: Option<f64>,
    /// Whether the user has said what the lengths mean. Else the unit is only a default, and may have been forgotten.
    pub has_stated_size: bool,
}

/// Where the patches come from.
#[derive(Clone, Debug, PartialEq)]
pub enum GeometrySource {
    BuiltIn {
        shape: Shape,
        patches: Option<usize>,
    },
    File(String),
    /// They are put together, and each gives its name to its regions.
    Files(Vec<String>),
    /// cotree meshes the bodies, and this air round them.
    Bodies(Air),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Air {
    /// Without a wall.
    Open,
    Box(Bounds),
    /// About the z axis. The angles are in degrees.
    Cylinder {
        radius: f64,
        z: [f64; 2],
        angle: Option<[f64; 2]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sweep {
    Extrusion { length: f64 },
    Revolution { degrees: f64, axis: PlanarAxis },
}

impl Geometry {
    /// Only a model of bodies has any.
    pub fn air(&self) -> Option<Air> {
        match self.source {
            Some(GeometrySource::Bodies(air)) => Some(air),
            _ => None,
        }
    }

    pub fn has_bodies(&self) -> bool {
        self.air().is_some()
    }

    pub fn is_open(&self) -> bool {
        self.air() == Some(Air::Open)
    }

    pub fn is_built_in(&self) -> bool {
        matches!(self.source, Some(GeometrySource::BuiltIn { .. }))
    }

    /// The files that hold patches, or solids to be meshed.
    pub fn patch_files(&self) -> &[String] {
        match &self.source {
            Some(GeometrySource::File(file)) => std::slice::from_ref(file),
            Some(GeometrySource::Files(files)) => files,
            _ => &[],
        }
    }

    /// The DXF or STEP file of each part that has one, with the place of that part and its key.
    pub fn part_files(&self) -> impl Iterator<Item = (usize, &'static str, &String)> {
        self.parts.iter().enumerate().filter_map(|(number, part)| part.file().map(|(key, file)| (number, key, file)))
    }

    /// The boxes, the rings and the parts, all as parts.
    pub fn all_parts(&self) -> Vec<Part> {
        let of_box = |Cuboid { region, min, max }: &Cuboid| {
            let profile = Profile::Rectangle { min: [min[0], min[1]], max: [max[0], max[1]] };
            Part::plain(region, Form::Extruded { profile, z: [min[2], max[2]] })
        };
        let of_ring = |&Ring { ref region, radius, z, angle }: &Ring| {
            Part::plain(region, Form::Extruded { profile: Profile::Sector { radius, angle }, z })
        };
        self.boxes.iter().map(of_box).chain(self.rings.iter().map(of_ring)).chain(self.parts.iter().cloned()).collect()
    }

    /// The key of the list that one of [all parts](Self::all_parts) stands in, and its place there.
    pub fn list_of(&self, number: usize) -> (&'static str, usize) {
        let [boxes, rings] = [self.boxes.len(), self.rings.len()];
        match number {
            _ if number < boxes => ("boxes", number),
            _ if number < boxes + rings => ("rings", number - boxes),
            _ => ("parts", number - boxes - rings),
        }
    }

    /// Whether it has parts, or else both boxes and rings.
    pub fn has_parts(&self) -> bool {
        !self.parts.is_empty() || !(self.boxes.is_empty() || self.rings.is_empty())
    }

    /// The distinct frames of a region's parts, in the order of the parts. A region whose remanence turns with its parts is meshed
    /// as one region of that name for each of them.
    pub fn frames_of(&self, region: &str) -> Vec<Rigid> {
        let mut frames = indexmap::IndexMap::new();
        for part in self.all_parts().iter().filter(|part| self.has_parts() && part.region == region) {
            for pose in part.poses() {
                frames.entry(pose.frame.orientation()).or_insert(pose.frame);
            }
        }
        frames.into_values().collect()
    }

    /// All files that the geometry is made from.
    pub fn files(&self) -> impl Iterator<Item = &String> {
        self.patch_files().iter().chain(self.part_files().map(|(_, _, file)| file))
    }
}

/// The plane that outlines are drawn in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Section {
    /// Parts are extruded along z.
    #[default]
    Xy,
    /// Parts are revolved about z.
    Rz,
}

/// A built-in geometry.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Cube,
    Ball,
    HollowCylinder,
}

impl Shape {
    pub const NAMES: [&str; 3] = ["cube", "ball", "hollow-cylinder"];
}

/// The axis about which a planar geometry is revolved.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlanarAxis {
    X,
    Y,
}

/// A box of one region, within a box of air.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cuboid {
    pub region: String,
    pub min: Vec3,
    pub max: Vec3,
}

/// A ring of one region, within a cylinder of air.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ring {
    pub region: String,
    pub radius: [f64; 2],
    pub z: [f64; 2],
    pub angle: Option<[f64; 2]>,
}

/// Patches or faces, chosen by number or by position.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    pub name: String,
    pub patches: Option<Vec<usize>>,
    /// Each is a patch and its side.
    pub faces: Option<Vec<[usize; 2]>>,
    pub min: Option<Vec3>,
    pub max: Option<Vec3>,
}
