//! The control graph, the tree and the classes, as CSV, DOT and VTK.

use super::Run;
use super::export::table;
use crate::gauge::tree::Location;
use crate::gauge::{EdgeClass, primal};
use crate::mesh::graph::ControlGraph;
use crate::post::vtu::{self, Shape};
use crate::support::atomic::write_below;
use crate::support::escape::dot;
use crate::support::text::exact;
use crate::{GlobalEdge, PatchId, Result, Vec3};
use std::io::{self, Write};
use std::path::Path;

const COLOURS: [&str; 5] = ["black", "red", "green3", "blue", "gray"];

struct Edge {
    ends: [u32; 2],
    location: Location,
    /// The first patch that has it.
    patch: PatchId,
    class: EdgeClass,
}

fn edges(run: &Run<'_>) -> Vec<Edge> {
    let (graph, no_tree) = (run.graph, crate::gauge::Tree { edges: Vec::new(), belts: Vec::new() });
    let unchosen = || primal::classify(graph, run.tree.as_ref().unwrap_or(&no_tree), |_, _| false);
    let classes = run.tearing.as_ref().map_or_else(unchosen, |tearing| tearing.global_classes(graph));
    let entities = (0..graph.touches.len()).flat_map(|entity| graph.edges_of(entity).map(move |_| entity));
    let edge = |((entity, ends), class)| Edge {
        ends,
        location: Location::of(graph, entity),
        patch: graph.complex.entities[entity].owner,
        class,
    };
    entities.zip(graph.ends()).zip(classes).map(edge).collect()
}

fn write_dot(out: &mut dyn Write, graph: &ControlGraph<'_>, positions: &[Vec3], edges: &[Edge]) -> io::Result<()> {
    let size = crate::Bounds::around(positions.iter().copied()).diagonal();
    writeln!(out, "graph control {{\n  layout=neato; node [shape=point];")?;
    for (vertex, &point) in (1..).zip(positions) {
        // An oblique view, ten inches across.
        let Vec3([x, y, z]) = point * (10.0 / size);
        writeln!(out, "  {vertex} [pos=\"{:.3},{:.3}!\"];", x + 0.37 * y, z + 0.23 * y)?;
    }
    for (number, Edge { ends: [from, to], patch, class, .. }) in (1..).zip(edges) {
        let (colour, region) =
            (COLOURS[*class as usize], dot(&graph.mesh.regions[graph.mesh.patches[*patch].region].name));
        writeln!(
            out,
            "  {} -- {} [id={number}, class={}, color={colour}, tooltip=\"{region}\"];",
            from + 1,
            to + 1,
            class.name()
        )?;
    }
    writeln!(out, "}}")
}

fn to_vtu(run: &Run<'_>, positions: Vec<Vec3>, edges: &[Edge]) -> vtu::Grid {
    let (mut grid, mut gauge) = (vtu::Grid::default(), vec![0; edges.len()]);
    grid.points = positions;
    edges.iter().for_each(|edge| grid.add_cell(Shape::Line, edge.ends.map(|vertex| vertex as usize)));
    for (list, mark) in run.tree.iter().flat_map(|tree| [(&tree.edges, 1), (&tree.belts, 2)]) {
        list.iter().for_each(|&edge| gauge[edge] = mark);
    }
    let column = |value: fn(&Edge) -> i32| edges.iter().map(value).collect();
    grid.cell_data = vec![
        ("class", column(|edge| edge.class as i32)),
        ("weight", column(|edge| edge.location.weight().into())),
        ("patch", column(|edge| edge.patch.0 as i32 + 1)),
        ("gauge", gauge),
    ];
    grid.legend = EdgeClass::ALL.map(|class| (format!("class {}", class.name()), class as i32)).to_vec();
    grid.legend.extend([("gauge tree".into(), 1), ("gauge belt".into(), 2)]);
    grid
}

pub fn export(run: &Run<'_>, folder: &Path) -> Result<()> {
    let (graph, mesh, edges, positions) = (run.graph, run.graph.mesh, edges(run), run.graph.positions());
    let numbered = || GlobalEdge::all(edges.len()).zip(&edges);
    let vertex =
        |(index, point): (usize, &Vec3)| [(index + 1).to_string()].into_iter().chain(point.0.map(exact)).collect();
    table(folder, "vertices.csv", &["vertex", "x_m", "y_m", "z_m"], positions.iter().enumerate().map(vertex))?;
    let edge = |(number, Edge { ends: [from, to], location, patch, class }): (GlobalEdge, &Edge)| {
        let cells: [&dyn ToString; 7] = [
            &number,
            &(from + 1),
            &(to + 1),
            &location.name(),
            &location.weight(),
            &u8::from(*class == EdgeClass::Dirichlet),
            patch,
        ];
        cells.map(ToString::to_string).to_vec()
    };
    table(
        folder,
        "edges.csv",
        &["edge", "from", "to", "location", "weight", "dirichlet", "patch"],
        numbered().map(edge),
    )?;
    let patch = |id: PatchId| {
        vec![
            id.to_string(),
            mesh.regions[mesh.patches[id].region].name.clone(),
            mesh.patches[id].space.edge_count().to_string(),
        ]
    };
    table(folder, "patches.csv", &["patch", "region", "dofs"], mesh.ids().map(patch))?;
    let dofs = mesh.ids().flat_map(|id| {
        (1_usize..).zip(graph.local_edges(id)).map(move |(dof, placed)| {
            vec![id.to_string(), dof.to_string(), placed.edge.to_string(), placed.sign().to_string()]
        })
    });
    table(folder, "dofs.csv", &["patch", "dof", "edge", "sign"], dofs)?;
    if let Some(tree) = &run.tree {
        let rows = [(&tree.edges, "tree"), (&tree.belts, "belt")]
            .into_iter()
            .flat_map(|(list, kind)| list.iter().map(move |edge| vec![edge.to_string(), kind.to_owned()]));
        table(folder, "tree.csv", &["edge", "kind"], rows)?;
    }
    if run.tearing.is_some() {
        table(
            folder,
            "classes.csv",
            &["edge", "class"],
            numbered().map(|(number, edge)| vec![number.to_string(), edge.class.name().to_owned()]),
        )?;
    }
    write_below(folder, "graph.dot", |out| write_dot(out, graph, &positions, &edges))?;
    write_below(folder, "graph.vtu", |out| to_vtu(run, positions, &edges).write(out))
}
