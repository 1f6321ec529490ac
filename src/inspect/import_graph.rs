//! A tree or the edges' classes, from CSV.

use super::table::Table;
use crate::gauge::{EdgeClass, Strategy, Tearing, Tree, primal};
use crate::mesh::graph::ControlGraph;
use crate::support::text::{excerpt, suggest};
use crate::{GlobalEdge, Result, refuse};
use std::path::Path;

/// For each edge of the graph that the table lists, which of `words` stands in `column`, or else the first.
fn marks(table: &Table, graph: &ControlGraph<'_>, column: Option<usize>, words: &[&str]) -> Result<Vec<Option<usize>>> {
    let (edges, mut marks) = (table.column("edge")?, vec![None; graph.edge_count()]);
    for row in &table.rows {
        let (number, word) = (table.number(row, edges)?, column.map_or(words[0], |column| Table::text(row, column)));
        if number.fract() != 0.0 || number < 1.0 || number > marks.len() as f64 {
            return Err(
                table.fault(row, format!("there is no edge {number}; they are numbered from 1 to {}", marks.len()))
            );
        }
        let mark = words.iter().position(|known| known.eq_ignore_ascii_case(word));
        let mark = mark.ok_or_else(|| {
            table.fault(row, format!("`{}` is unknown; {}", excerpt(word), suggest(word, words.iter().copied())))
        })?;
        if marks[number as usize - 1].replace(mark).is_some() {
            return Err(table.fault(row, format!("edge {number} is listed twice")));
        }
    }
    Ok(marks)
}

/// A tree is right if the paper's choice of primal DOFs works with it.
pub fn tree(path: &Path, graph: &ControlGraph<'_>) -> Result<Tree> {
    let table = Table::read(path, "edge")?;
    let marks = marks(&table, graph, table.column("kind").ok(), &["tree", "belt"])?;
    let [edges, belts] =
        [0, 1].map(|mark| GlobalEdge::all(marks.len()).filter(|&edge| marks[edge] == Some(mark)).collect());
    let tree = Tree { edges, belts };
    primal::select(graph, &tree, Strategy::Paper).map_err(|error| error.at(path.display()))?;
    Ok(tree)
}

pub fn tearing(path: &Path, graph: &ControlGraph<'_>) -> Result<Tearing> {
    let table = Table::read(path, "edge")?;
    let marks = marks(&table, graph, Some(table.column("class")?), &EdgeClass::ALL.map(EdgeClass::name))?;
    if let Some(edge) = marks.iter().position(Option::is_none) {
        refuse!("{}: edge {} has no class; list every edge", path.display(), edge + 1);
    }
    let classes: Vec<EdgeClass> = marks.into_iter().flatten().map(|mark| EdgeClass::ALL[mark]).collect();
    primal::from_classes(graph, &classes).map_err(|error| error.at(path.display()))
}
