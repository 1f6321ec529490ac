//! `B`, `H` and `J` on cells.

use super::cells::{Lattice, Owners, add_to_legend, repeat};
use super::layer::{HalfLayer, images};
use super::nodes::Resolution;
use crate::{vtu, window};
use cotree_linalg::lanes::VectorField;
use cotree_results::Field;
use cotree_results::field::amplitude;
use cotree_results::free_space::AnyPoint;
use cotree_results::maps::ScalarMap;
use cotree_spline::nurbs::MapValues;
use cotree_spline::quadrature::{Grid, Rule};
use cotree_spline::{indices, volume};
use cotree_support::{Bounds, Parallel, PatchId, RegionId, Result, Vec3};

/// The air that is written, as a share of the device's diagonal.
const MARGIN: f64 = 0.25;
/// A node of a static field takes about 35 bytes.
const MOST_NODES: usize = 500_000;
/// As shares of the diagonal of what is written. The least cell grows from the first to the last, until the nodes are few enough.
const LEAST_CELLS: [f64; 2] = [1.0 / 2000.0, 1.0 / 30.0];
const GROWTH: f64 = 1.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    /// The device and the air near it, on a limited number of nodes, with 32 bits. A small model within walls is written in full.
    ForTheEye,
    /// Every element, with 64 bits.
    Full,
}

/// The names of `B`, `H` and `J`: of the only or the real part of a field, and of its imaginary part.
const NAMES: [[&str; 3]; 2] = [["B", "H", "J"], ["B_imag", "H_imag", "J_imag"]];

/// `B`, `H` and `J` at the nodes of one patch.
fn node_values(
    field: &Field<'_>,
    anywhere: &AnyPoint<'_>,
    id: PatchId,
    nodes: &Grid,
    map: &MapValues,
) -> Result<[VectorField; 3]> {
    let parameters = Vec::from_iter(indices(nodes.dims()).map(|node| nodes.parameters(node)));
    // Unlike Gauss points, nodes lie on the patch's rim, where the map may be singular.
    let mended = |on_lattice: VectorField, at_point: &dyn Fn([f64; 3]) -> Vec3| {
        VectorField::from_fn(map.size(), |node| {
            if map.at(node).is_singular() { at_point(parameters[node]) } else { on_lattice.at(node) }
        })
    };
    let of_sources: Option<Vec<Vec3>> = parameters.iter().map(|&node| anywhere.in_round_magnet(id, node)).collect();
    let b = match of_sources {
        Some(b) => VectorField::from_fn(b.len(), |node| b[node]),
        None => mended(field.b_on(id, nodes, map), &|parameters| field.b_within(id, parameters)),
    };
    let h = field.h_on(id, map, &b)?;
    let j = match field.j_on(id, nodes, map) {
        Some(j) => mended(j, &|parameters| field.j_within(id, parameters)),
        None => {
            let has_currents = field.problem.varies() || !field.problem.known_direct_currents().is_empty();
            VectorField::from_fn(if has_currents { map.size() } else { 0 }, |_| Vec3::ZERO)
        }
    };
    Ok([b, h, j])
}

/// The nodes of the patches that are written.
struct Plan {
    patches: Vec<(PatchId, Grid)>,
    order: usize,
    is_cropped: bool,
}

/// Without the layers of cells at the ends of each direction that lie wholly outside a box. Nothing, if all do.
fn cropped(field: &Field<'_>, id: PatchId, nodes: Grid, order: usize, bounds: Bounds) -> Option<Grid> {
    let map = &field.mesh.patches[id].map;
    let symmetry = &field.problem.symmetry;
    let image = symmetry.as_turned(&symmetry.images[0], map.center());
    let is_within = |point: Vec3| bounds.contains(image.place(point));
    if field.problem.is_a_part(field.mesh.patches[id].region) || map.bounds().corners().into_iter().all(is_within) {
        return Some(nodes);
    }
    let positions = map.on(&nodes).positions;
    let inside = Vec::from_iter(
        indices(nodes.dims()).enumerate().filter(|&(node, _)| is_within(positions.at(node))).map(|(_, index)| index),
    );
    let layers = |direction: usize| {
        let points = &nodes.0[direction].points;
        let along = || inside.iter().map(|index| index[direction]);
        let first = along().min()?.saturating_sub(1) / order * order;
        let last = (along().max()? + 1).next_multiple_of(order).min(points.len() - 1);
        Some(Rule::at(points[first..=last].to_vec()))
    };
    Some(Grid([layers(0)?, layers(1)?, layers(2)?]))
}

impl Plan {
    fn new(field: &Field<'_>, resolution: Resolution, bounds: Option<Bounds>) -> Self {
        let of_patch = |id: PatchId| {
            let nodes = resolution.nodes(&field.mesh.patches[id]);
            Some((
                id,
                if let Some(bounds) = bounds { cropped(field, id, nodes, resolution.order, bounds)? } else { nodes },
            ))
        };
        Self {
            patches: field.mesh.ids().map_on_threads(of_patch).flatten().collect(),
            order: resolution.order,
            is_cropped: bounds.is_some(),
        }
    }

    /// The finest that has few enough nodes. Quadratic cells come first.
    fn for_the_eye(parts: &[Field<'_>]) -> Self {
        let field = &parts[0];
        let copies = images(field).len() * parts.len();
        let finest = Resolution::of_every_element(field.mesh.degree());
        let is_small = |patches: &mut dyn Iterator<Item = usize>| copies * patches.sum::<usize>() <= MOST_NODES;
        let is_small_as_a_whole = is_small(&mut field.mesh.patches.iter().map(|patch| finest.nodes(patch).size()));
        // A wall is a part of the model, and so is kept if it can be.
        if is_small_as_a_whole && !field.problem.model.geometry.is_open() {
            return Self::new(field, finest, None);
        }
        let bounds = window::with_margin(field, MARGIN);
        let coarse = Resolution { least_cell: LEAST_CELLS[1] * bounds.diagonal(), ..finest };
        let near = Self::new(field, coarse, Some(bounds));
        let fits = |resolution: &Resolution| {
            // Cropping is slow, so each patch is taken to keep the share of its nodes that it has kept here.
            let size = |(id, kept): &(PatchId, Grid)| {
                let patch = &field.mesh.patches[*id];
                resolution.nodes(patch).size() * kept.size() / coarse.nodes(patch).size()
            };
            is_small(&mut near.patches.iter().map_on_threads(size))
        };
        let shares = std::iter::successors(Some(LEAST_CELLS[0]), |share| {
            Some(share * GROWTH).filter(|&share| share < LEAST_CELLS[1])
        });
        let of_order = |order: usize| {
            shares.clone().map(move |share| Resolution { least_cell: share * bounds.diagonal(), order, ..finest })
        };
        let coarsest = Resolution { order: 1, ..coarse };
        Self::new(field, of_order(2).chain(of_order(1)).find(fits).unwrap_or(coarsest), Some(bounds))
    }
}

/// The fields at the nodes of one patch.
struct NodeValues {
    id: PatchId,
    dims: [usize; 3],
    positions: VectorField,
    /// For each part of the field.
    parts: Vec<[VectorField; 3]>,
}

impl NodeValues {
    fn new(parts: &[Field<'_>], anywhere: &AnyPoint<'_>, id: PatchId, nodes: &Grid) -> Result<Self> {
        let map = parts[0].mesh.patches[id].map.on(nodes);
        let parts = parts.iter().map(|field| node_values(field, anywhere, id, nodes, &map)).collect::<Result<_>>()?;
        Ok(Self { id, dims: nodes.dims(), positions: map.positions, parts })
    }
}

/// Air without a mesh gets a box of cells, which reaches through the magnets. It is of the patch 0.
fn add_open_air(
    field: &Field<'_>,
    anywhere: &AnyPoint<'_>,
    detail: Detail,
    grid: &mut vtu::Grid,
    [all_b, all_h, _]: &mut [Vec<Vec3>; 3],
) {
    let bounds = window::with_margin(field, MARGIN);
    let steps = if detail == Detail::Full { 120.0 } else { 50.0 };
    let size = bounds.max - bounds.min;
    let dims = size.0.map(|side| (steps * side / bounds.diagonal()).ceil() as usize + 1);
    let point = |index: [usize; 3]| {
        Vec3::from_fn(|axis| bounds.min[axis] + size[axis] * index[axis] as f64 / (dims[axis] - 1) as f64)
    };
    let points: Vec<Vec3> = indices(dims).map(point).collect();
    for [b, h] in points.iter().map_on_threads(|&point| anywhere.b_and_h_at(point).unwrap_or([Vec3::ZERO; 2])) {
        all_b.push(b);
        all_h.push(h);
    }
    let cells = Lattice::add_to(grid, dims, &VectorField::from_fn(points.len(), |node| points[node]))
        .add_linear_hexahedra(grid, 1.0);
    for (name, column) in &mut grid.cell_data {
        let air = &field.mesh.regions[RegionId::default()];
        repeat(column, if *name == "region" { air.number as i32 } else { 0 }, cells);
    }
}

/// `B`, `H` and `|B|` on the model as it is drawn, with eddy currents `J` and `|J|`, and the `maps`. `parts` are one field, or the
/// two of a harmonic one.
pub(crate) fn of_field(parts: &[Field<'_>], maps: &[ScalarMap<'_>], detail: Detail) -> Result<vtu::Grid> {
    let field @ Field { mesh, problem, .. } = &parts[0];
    let plan = match detail {
        Detail::ForTheEye => Plan::for_the_eye(parts),
        Detail::Full => Plan::new(field, Resolution::of_every_element(mesh.degree()), None),
    };
    let anywhere = AnyPoint::new(field);
    let patch_values: Vec<NodeValues> = plan
        .patches
        .iter()
        .map_on_threads(|(id, nodes)| NodeValues::new(parts, &anywhere, *id, nodes))
        .collect::<Result<_>>()?;

    let mut grid = vtu::Grid::default();
    grid.is_single = plan.is_cropped;
    let mut owners = Owners::default();
    let mut vectors: Vec<[Vec<Vec3>; 3]> = vec![Default::default(); parts.len()];
    let add_cells = if plan.order == 2 { Lattice::add_hexahedra } else { Lattice::add_linear_hexahedra };
    let half_layer = HalfLayer::of(field);
    let in_whole_layer = |point: Vec3| half_layer.map_or(point, |half| half.stretched(point));
    for image in images(field) {
        for values in &patch_values {
            let map = &mesh.patches[values.id].map;
            let image = problem.symmetry.as_turned(&image, map.center());
            let positions = VectorField::from_fn(volume(values.dims), |node| {
                image.place(in_whole_layer(values.positions.at(node)))
            });
            let lattice = Lattice::add_to(&mut grid, values.dims, &positions);
            owners.add(mesh, values.id, add_cells(&lattice, &mut grid, map.handedness() * image.determinant()));
            for ([all_b, all_h, all_j], [b, h, j]) in vectors.iter_mut().zip(&values.parts) {
                all_b.extend((0..b.size()).map(|node| image.field(b.at(node))));
                all_h.extend((0..h.size()).map(|node| image.field(h.at(node))));
                all_j.extend((0..j.size()).map(|node| image.potential(j.at(node))));
            }
        }
    }
    grid.cell_data = owners.into_cell_data();
    if mesh.is_without_air {
        add_open_air(field, &anywhere, detail, &mut grid, &mut vectors[0]);
    }
    let amplitudes = |kind: usize| {
        (0..vectors[0][kind].len()).map(|node| amplitude(vectors.iter().map(|part| part[kind][node]))).collect()
    };
    grid.point_scalars = vec![("|B|", amplitudes(0)), ("|J|", amplitudes(2))];
    for map in maps {
        let in_patch = |(id, nodes): &(PatchId, Grid)| {
            Vec::from_iter(indices(nodes.dims()).map(|node| (map.at)(*id, nodes.parameters(node)).unwrap_or(0.0)))
        };
        let mut values =
            plan.patches.iter().flat_map_on_threads(in_patch).collect::<Vec<f64>>().repeat(images(field).len());
        // The nodes of open air come last.
        values.resize(vectors[0][0].len(), 0.0);
        grid.point_scalars.push((map.key, values));
    }
    grid.point_scalars.retain(|(_, values)| !values.is_empty());
    grid.point_vectors = NAMES
        .into_iter()
        .flatten()
        .zip(vectors.into_iter().flatten())
        .filter(|(_, values)| !values.is_empty())
        .collect();
    add_to_legend(&mut grid, "region", &mesh.regions);
    Ok(grid)
}
