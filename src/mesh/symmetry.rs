//! The whole device, as mirror images of the part that is meshed.
//!
//! Flux runs along a Dirichlet mirror, so `B` is reflected as a plain vector. It crosses a Neumann mirror at
//! right angles, so there the reflection is negated.

use super::{Border, Mesh};
use crate::case::Case;
use crate::case::coil::Winding;
use crate::geometry::Face;
use crate::spline::indices;
use crate::{Bounds, Result, Vec3, refuse};

const MOST_IMAGES: usize = 1440;

/// A product of reflections.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    /// The images of the three axes.
    axes: [Vec3; 3],
    shift: Vec3,
    /// The factor on `B`.
    sign: f64,
}

impl Image {
    pub fn turn(&self, vector: Vec3) -> Vec3 {
        (0..3).map(|d| self.axes[d] * vector[d]).sum()
    }

    pub fn place(&self, point: Vec3) -> Vec3 {
        self.turn(point) + self.shift
    }

    /// The point of the mesh whose image this is.
    pub fn origin(&self, point: Vec3) -> Vec3 {
        Vec3(self.axes.map(|axis| axis.dot(point - self.shift)))
    }

    pub fn field(&self, field: Vec3) -> Vec3 {
        self.turn(field) * self.sign
    }

    /// The image of a force, and of its torque about the origin.
    pub fn wrench(&self, [force, torque]: [Vec3; 2]) -> [Vec3; 2] {
        let handedness = self.axes[0].dot(self.axes[1].cross(self.axes[2]));
        [self.turn(force), self.turn(torque) * handedness + self.shift.cross(self.turn(force))]
    }
}

pub struct Mirror {
    pub name: String,
    pub faces: Vec<Face>,
    pub image: Image,
}

impl Mirror {
    pub fn halves(&self, winding: &Winding) -> bool {
        (self.image.place(winding.center) - winding.center).norm() < 1e-3 * winding.thickness()
    }

    fn new(mesh: &Mesh, name: &str, size: f64) -> Result<Self> {
        let faces = mesh.boundary(name)?;
        let Some(&first) = faces.first() else { refuse!("the boundary `{name}` has no faces") };
        let at = |face: Face, s: f64, t: f64| mesh.patches[face.patch].map.at(face.side.point(s, t));
        let (point, normal) = (at(first, 0.5, 0.5).position, at(first, 0.5, 0.5).cofactor(first.side.normal()).unit());
        let is_flat = |face: Face| {
            indices([3, 3, 1]).all(|[s, t, _]| {
                (at(face, 0.5 * s as f64, 0.5 * t as f64).position - point).dot(normal).abs() <= 1e-6 * size
            })
        };
        if !faces.iter().all(|&face| is_flat(face) && mesh.border(face) == mesh.border(first)) {
            refuse!("the boundary `{name}` must lie in one plane and have one kind, to be a mirror");
        }
        let axes = std::array::from_fn(|d| Vec3::axis(d) - normal * (2.0 * normal[d]));
        let sign = if mesh.border(first) == Border::Dirichlet { 1.0 } else { -1.0 };
        Ok(Self {
            name: name.to_owned(),
            faces,
            image: Image { axes, shift: normal * (2.0 * normal.dot(point)), sign },
        })
    }
}

pub struct Symmetry {
    pub mirrors: Vec<Mirror>,
    /// The mesh itself comes first.
    pub images: Vec<Image>,
    size: f64,
}

impl Symmetry {
    pub fn new(mesh: &Mesh, case: &Case) -> Result<Self> {
        let path = ["symmetry", "mirrors"];
        let size =
            Bounds::around(mesh.patches.iter().flat_map(|patch| [patch.map.corner([0; 3]), patch.map.corner([1; 3])]))
                .diagonal();
        let mirror = |name: &String| Mirror::new(mesh, name, size).map_err(|error| case.refusal(&path, error));
        let mut symmetry = Self {
            mirrors: case.keys.symmetry.mirrors.iter().map(mirror).collect::<Result<_>>()?,
            images: Vec::new(),
            size,
        };
        symmetry.images = symmetry.images_under(|_| true);
        let advice =
            "these mirrors make no finite device; they must not be parallel, and their angles must divide 180 degrees";
        case.require(symmetry.images.len() <= MOST_IMAGES, &path, advice).map(|()| symmetry)
    }

    /// The group that some of the mirrors generate.
    pub fn images_under(&self, chosen: impl Fn(&Mirror) -> bool) -> Vec<Image> {
        let mirrors: Vec<&Image> =
            self.mirrors.iter().filter(|mirror| chosen(mirror)).map(|mirror| &mirror.image).collect();
        let (mut images, mut next) =
            (vec![Image { axes: std::array::from_fn(Vec3::axis), shift: Vec3::ZERO, sign: 1.0 }], 0);
        while let Some(&image) = images.get(next).filter(|_| images.len() <= MOST_IMAGES) {
            for mirror in &mirrors {
                let new = Image {
                    axes: image.axes.map(|axis| mirror.turn(axis)),
                    shift: mirror.place(image.shift),
                    sign: image.sign * mirror.sign,
                };
                let distance = |old: &Image| {
                    (old.shift - new.shift).norm() / self.size
                        + (0..3).map(|d| (old.axes[d] - new.axes[d]).norm()).sum::<f64>()
                };
                if images.iter().all(|old| distance(old) > 1e-4) {
                    images.push(new);
                }
            }
            next += 1;
        }
        images
    }
}
