//! Gmsh meshes: each hexahedron, or each quadrangle of a planar mesh, is a patch.

mod cells;
mod file;

use super::{Face, Group, Model, check_patch_count};
use crate::spline::{Side, indices};
use crate::support::notes;
use crate::{Bounds, Error, Result, refuse};
use cells::Family;
pub use file::is_binary;
use file::{Element, MeshFile};
use std::collections::{BTreeMap, HashMap};

const HEXAHEDRA: &str =
    "get hexahedra from Gmsh with `Mesh.SubdivisionAlgorithm = 2;`, or with transfinite volumes and `Recombine`";

/// The corner nodes of a side, sorted.
fn side_key(element: &Element, side: Side, dimension: usize) -> Vec<u64> {
    let corners = indices([2, 2, dimension - 1]).filter(|corner| corner[side.normal()] == usize::from(side.is_high()));
    let mut key: Vec<u64> = corners.map(|corner| element.nodes[cells::corner_node(corner)]).collect();
    key.sort();
    key
}

fn groups<T>(file: &MeshFile, dimension: usize, members: BTreeMap<u32, Vec<T>>) -> Vec<Group<T>> {
    let name = |number: u32| file.names.get(&(dimension, number)).cloned().unwrap_or_else(|| number.to_string());
    members.into_iter().map(|(number, members)| Group { name: name(number), number, members }).collect()
}

pub fn parse(bytes: &[u8]) -> Result<Model> {
    let file = file::read(bytes)?;
    let dimension = file.elements.iter().map(|element| element.kind.dimension).max().unwrap_or(0);
    let extent = Bounds::around(file.nodes.values().copied());
    if dimension < 2 || (dimension == 2 && extent.max[2] - extent.min[2] > 1e-9 * extent.diagonal()) {
        refuse!("the mesh holds no volume; mesh it with `gmsh -3`, and put the volumes in a physical group");
    }
    let of_dimension = |wanted: usize| file.elements.iter().filter(move |element| element.kind.dimension == wanted);
    if let Some(other) = of_dimension(dimension).find(|element| element.kind.family != Family::Brick) {
        let place = file
            .nodes
            .get(&other.nodes[0])
            .map_or(String::new(), |&node| format!(" near {}", crate::support::text::triple(node, 4)));
        refuse!(
            "the mesh has {}, such as element {}{place}, but only hexahedra of order 1 to 3 can be patches; {HEXAHEDRA}",
            other.kind.plural(),
            other.tag
        );
    }
    check_patch_count(of_dimension(dimension).count() as f64)?;
    let mut model = Model { planar: dimension == 2, ..Model::default() };
    let (mut seen, mut sides) = (HashMap::new(), HashMap::<Vec<u64>, Vec<Face>>::new());
    let (mut regions, mut boundaries) = (BTreeMap::<u32, Vec<_>>::new(), BTreeMap::<u32, Vec<_>>::new());
    for element in of_dimension(dimension) {
        let groups = file.groups_of(element);
        // Version 2.2 repeats an element for each physical group that it lies in.
        let patch = match seen.get(&element.nodes[..]) {
            Some(&(patch, first_groups)) if first_groups != groups => patch,
            _ => {
                let position = |node: &u64| {
                    file.nodes.get(node).copied().ok_or_else(|| Error::refused(format!("there is no node {node}")))
                };
                let map = element
                    .nodes
                    .iter()
                    .map(position)
                    .collect::<Result<Vec<_>>>()
                    .and_then(|nodes| cells::patch(element.kind, &nodes));
                let patch = model.push(map.map_err(|error| error.at(format!("element {}", element.tag)))?);
                model.aliases.push(format!("element {}", element.tag));
                for side in Side::ALL.into_iter().take(2 * dimension) {
                    sides.entry(side_key(element, side, dimension)).or_default().push(Face { patch, side });
                }
                seen.insert(&element.nodes[..], (patch, groups));
                patch
            }
        };
        groups.iter().for_each(|&group| regions.entry(group).or_default().push(patch));
    }
    for element in of_dimension(dimension - 1).filter(|element| !file.groups_of(element).is_empty()) {
        let mut key: Vec<u64> = element.nodes.iter().copied().take(2 * dimension - 2).collect();
        key.sort();
        let Some(faces) = sides.get(&key) else {
            refuse!("element {} lies in a physical group, but on no side of a patch", element.tag)
        };
        file.groups_of(element)
            .iter()
            .for_each(|&group| boundaries.entry(group).or_default().extend(faces.iter().take(2)));
    }
    if regions.is_empty() && file.names.keys().any(|key| key.0 == dimension) {
        notes::warn("no element lies in the mesh's physical groups, so they are lost; save it without `Mesh.SaveAll`, or as version 4.1".into());
    }
    (model.regions, model.boundaries) = (groups(&file, dimension, regions), groups(&file, dimension - 1, boundaries));
    Ok(model)
}
