//! The XML format of G+Smo: tensor-product B-spline and NURBS patches, with or without a `MultiPatch`.

use super::model::{Declared, Orientation, control_count, patch_from_file};
use super::{Face, Model, check_patch_count};
use crate::spline::Side;
use crate::spline::nurbs::{Nurbs, homogeneous};
use crate::support::notes;
use crate::support::text::{excerpt, parse_number};
use crate::{Error, PatchId, Result, Vec3, refuse};
use base64::Engine;
use roxmltree::{Document, Node};
use std::collections::HashMap;

pub const MAX_NESTING: usize = 64;

/// Blanks out the XML declaration, which real files put after a comment, and refuses deep nesting before
/// the parser can run out of stack.
fn prepare(text: &str) -> Result<String> {
    let (mut prepared, mut depth, mut at) = (text.to_owned(), 0_usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let closer =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|pair| rest.starts_with(pair.0));
        let mut quote = None;
        let ends_tag = |c: char| {
            quote = if quote == Some(c) { None } else { quote.or(Some(c).filter(|c| "\"'".contains(*c))) };
            c == '>' && quote.is_none()
        };
        let length = closer.map_or_else(
            || rest.find(ends_tag).map(|end| end + 1),
            |(open, close)| Some(rest[open.len()..].find(close)? + open.len() + close.len()),
        );
        let Some(tag) = length.map(|length| &rest[..length]) else { break };
        at = start + tag.len();
        if closer.is_some() {
            let blanks: String = tag.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
            prepared.replace_range(start..at, if tag.starts_with("<![") { tag } else { &blanks });
        } else if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with("/>") {
            depth += 1;
        }
        if depth > MAX_NESTING {
            refuse!(
                "line {}: the elements are nested deeper than the limit of {MAX_NESTING}",
                text[..start].matches('\n').count() + 1
            );
        }
    }
    Ok(prepared)
}

fn at(node: Node<'_, '_>, error: impl std::fmt::Display) -> Error {
    Error::refused(format!("line {}: {error}", node.document().text_pos_at(node.range().start).row))
}

fn named<'a, 'i>(nodes: impl Iterator<Item = Node<'a, 'i>>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>>
where
    'i: 'a,
{
    nodes.filter(move |node| node.tag_name().name().eq_ignore_ascii_case(name))
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes().find(|found| found.name().eq_ignore_ascii_case(name)).map(|found| found.value().trim())
}

fn keyword(node: Node<'_, '_>, name: &str) -> String {
    attribute(node, name).unwrap_or("").to_lowercase()
}

fn count(node: Node<'_, '_>, name: &str) -> Result<usize> {
    let value = attribute(node, name).and_then(|text| text.parse::<u32>().ok());
    value
        .map(|value| value as usize)
        .ok_or_else(|| at(node, format!("`{}` needs a whole number as its attribute `{name}`", node.tag_name().name())))
}

fn content(node: Node<'_, '_>) -> String {
    node.children().filter(Node::is_text).filter_map(|child| child.text()).collect()
}

fn numbers(node: Node<'_, '_>) -> Result<Vec<f64>> {
    let text = content(node);
    let unpack = |width: usize, read: fn(&[u8]) -> f64| {
        let bytes = base64::engine::general_purpose::STANDARD.decode(text.split_whitespace().collect::<String>()).ok();
        let values = bytes
            .filter(|bytes| bytes.len() % width == 0)
            .map(|bytes| bytes.chunks(width).map(read).collect::<Vec<f64>>());
        values
            .filter(|values| values.iter().all(|value| value.is_finite()))
            .ok_or_else(|| at(node, "this is not base64 of finite numbers"))
    };
    let number = |word: &str| {
        let value = word
            .split_once('/')
            .map_or_else(|| parse_number(word), |(above, below)| Some(parse_number(above)? / parse_number(below)?));
        value.filter(|value| value.is_finite()).ok_or_else(|| at(node, format!("`{}` is not a number", excerpt(word))))
    };
    match keyword(node, "format").as_str() {
        "" | "ascii" => text.split_whitespace().map(number).collect(),
        "b64float64" => unpack(8, |bytes| f64::from_le_bytes(bytes.try_into().unwrap_or_default())),
        "b64float32" => unpack(4, |bytes| f32::from_le_bytes(bytes.try_into().unwrap_or_default()).into()),
        other => Err(at(node, format!("the format `{}` is unknown; save as ASCII or B64Float64", excerpt(other)))),
    }
}

/// The parametric dimension of a `Geometry` of a type that we read.
fn dimension(geometry: Node<'_, '_>) -> Option<usize> {
    let kind = keyword(geometry, "type");
    ["tensorbspline", "tensornurbs"]
        .iter()
        .find_map(|family| kind.strip_prefix(family)?.parse().ok())
        .filter(|d| (2..=3).contains(d))
}

fn knots(node: Node<'_, '_>, most: usize) -> Result<(usize, Vec<f64>)> {
    let degree = count(node, "degree")?;
    let values = if keyword(node, "mode") == "uniform" {
        let size = count(node, "csize")?;
        control_count(degree, size + degree + 1).map_err(|error| at(node, error))?;
        if size > most {
            return Err(at(node, format!("`csize` claims {size} control points, more than `coefs` holds")));
        }
        (0..size + degree + 1).map(|k| k.clamp(degree, size) as f64).collect()
    } else {
        numbers(node)?
    };
    control_count(degree, values.len()).map_err(|error| at(node, error))?;
    Ok((degree, values))
}

fn patch(geometry: Node<'_, '_>, dimension: usize) -> Result<Nurbs> {
    if let Some(transform) = named(geometry.children(), "transform").next() {
        return Err(at(transform, "a `transform` is not read; apply it to the control points"));
    }
    let coefs =
        named(geometry.children(), "coefs").next().ok_or_else(|| at(geometry, "this `Geometry` has no `coefs`"))?;
    let (values, width) = (numbers(coefs)?, count(coefs, "geoDim")?);
    let directions = named(geometry.descendants(), "KnotVector")
        .take(4)
        .map(|node| knots(node, values.len()))
        .collect::<Result<Vec<_>>>()?;
    if directions.len() != dimension || !(dimension..=3).contains(&width) {
        return Err(at(
            geometry,
            format!("this patch needs {dimension} knot vectors, and a `geoDim` from {dimension} to 3"),
        ));
    }
    let total =
        directions.iter().fold(1_usize, |product, (degree, knots)| product.saturating_mul(knots.len() - degree - 1));
    if values.len() != total.saturating_mul(width) {
        return Err(at(
            coefs,
            format!(
                "the knots call for {total} control points of {width} coordinates, but `coefs` has {} numbers",
                values.len()
            ),
        ));
    }
    let weights = match named(geometry.descendants(), "weights").next() {
        Some(node) => Some(numbers(node)?)
            .filter(|weights| weights.len() == total)
            .ok_or_else(|| at(node, format!("there must be {total} weights")))?,
        None if keyword(geometry, "type").contains("nurbs") => {
            return Err(at(geometry, "this NURBS patch has no `weights`"));
        }
        None => vec![1.0; total],
    };
    let (point_step, coordinate_step) = if keyword(coefs, "order") == "coordinates" { (1, total) } else { (width, 1) };
    let point = |k: usize| {
        homogeneous(
            Vec3::from_fn(|c| if c < width { values[k * point_step + c * coordinate_step] } else { 0.0 }),
            weights[k],
        )
    };
    patch_from_file(directions, (0..total).map(point).collect()).map_err(|error| at(geometry, error))
}

fn integers(node: Node<'_, '_>, text: &str) -> Result<Vec<i64>> {
    text.split_whitespace()
        .map(|word| word.parse().map_err(|_| at(node, format!("`{}` is not a whole number", excerpt(word)))))
        .collect()
}

fn id_of(geometry: Node<'_, '_>) -> Option<i64> {
    attribute(geometry, "id")?.parse().ok()
}

/// The geometries that a `MultiPatch` lists, in its order.
fn members<'a, 'i>(multipatch: Node<'a, 'i>, by_id: &HashMap<i64, Node<'a, 'i>>) -> Result<Vec<Node<'a, 'i>>> {
    let list = named(multipatch.children(), "patches")
        .next()
        .ok_or_else(|| at(multipatch, "this `MultiPatch` has no `patches`"))?;
    let find =
        |id: i64| by_id.get(&id).copied().ok_or_else(|| at(list, format!("there is no `Geometry` with id {id}")));
    match (keyword(list, "type").as_str(), &integers(list, &content(list))?[..]) {
        ("id_range", &[first, last]) if first <= last => (first..=last).map(find).collect(),
        ("id_index", ids) if (1..=by_id.len()).contains(&ids.len()) => ids.iter().copied().map(find).collect(),
        _ => Err(at(list, "`patches` must be an `id_range` of the first and last id, or an `id_index` of the ids")),
    }
}

/// Reads the interfaces and boundaries of a `MultiPatch`.
fn topology(model: &mut Model, multipatch: Node<'_, '_>, geometries: &[Node<'_, '_>], dimension: usize) -> Result<()> {
    let ids: HashMap<i64, PatchId> = geometries
        .iter()
        .zip(PatchId::all(geometries.len()))
        .filter_map(|(&node, patch)| Some((id_of(node)?, patch)))
        .collect();
    let face = |node: Node<'_, '_>, pair: &[i64]| {
        let side = pair
            .get(1)
            .and_then(|&side| Side::from_number(side.try_into().ok()?))
            .filter(|side| side.normal() < dimension);
        let face = ids.get(&pair[0]).zip(side).map(|(&patch, side)| Face { patch, side });
        face.ok_or_else(|| at(node, format!("{pair:?} is not the id of a patch and one of its sides")))
    };
    if attribute(multipatch, "parDim").is_some_and(|stated| stated != dimension.to_string()) {
        notes::warn(
            at(multipatch, format!("`parDim` is ignored, since the patches have dimension {dimension}")).message,
        );
    }
    for node in named(multipatch.children(), "interfaces") {
        let (rows, width) =
            (content(node).lines().map(|line| integers(node, line)).collect::<Result<Vec<_>>>()?, 4 + 2 * dimension);
        let (stream, rows): (Vec<i64>, Vec<&[i64]>) =
            (rows.concat(), rows.iter().map(Vec::as_slice).filter(|row| !row.is_empty()).collect());
        let obsolete = !rows.is_empty() && rows.iter().all(|row| (5..8).contains(&row.len()));
        if obsolete {
            notes::warn(
                at(node, "the interfaces have an obsolete form; their orientations are taken from the geometry")
                    .message,
            );
        } else if stream.len() % width != 0 {
            return Err(at(node, format!("each interface must be {width} whole numbers")));
        }
        for record in if obsolete { rows } else { stream.chunks(width).collect() } {
            let faces = [face(node, &record[..2])?, face(node, &record[2..4])?];
            let [first, second] = faces[0].side.tangents();
            let reversed = |d: usize| d < dimension && record[4 + dimension + d] == 0;
            let orientation = (!obsolete).then(|| Orientation {
                swapped: second < dimension && record[4 + first] > record[4 + second],
                reversed: [reversed(first), reversed(second)],
            });
            model.declared.push(Declared { faces, orientation });
        }
    }
    for node in named(multipatch.children(), "boundary") {
        for pair in integers(node, &content(node))?.chunks(2) {
            let Face { patch, side } = face(node, pair)?;
            model.add_to_boundary(
                attribute(node, "name").filter(|name| !name.is_empty()).unwrap_or("boundary"),
                patch,
                side,
            );
        }
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Model> {
    let text = prepare(text)?;
    let document = Document::parse(&text)
        .map_err(|error| Error::refused(format!("line {}: the XML is broken ({error})", error.pos().row)))?;
    let root = document.root_element();
    if let Some(include) = named(root.children(), "xmlfile").next() {
        notes::warn(at(include, "an included `xmlfile` is not read").message);
    }
    let all: Vec<Node<'_, '_>> = named(root.children(), "Geometry").collect();
    let Some(highest) = all.iter().filter_map(|&node| dimension(node)).max() else {
        refuse!(
            "the file holds no volume and no planar patch: no `Geometry` has the type TensorBSpline or TensorNurbs, 2 or 3"
        );
    };
    let by_id: HashMap<i64, Node<'_, '_>> = all.iter().rev().filter_map(|&node| Some((id_of(node)?, node))).collect();
    let mut multipatches = Vec::new();
    for multipatch in named(root.children(), "MultiPatch").take(1000) {
        let listed = members(multipatch, &by_id)?;
        if listed.iter().any(|&node| dimension(node) == Some(highest)) {
            multipatches.push((multipatch, listed));
        }
    }
    if let Some((second, _)) = multipatches.get(1) {
        notes::warn(at(*second, "only the first `MultiPatch` is read").message);
    }
    let candidates = || {
        all.iter()
            .copied()
            .filter(|&node| dimension(node) == Some(highest) || keyword(node, "type").ends_with('3'))
            .collect()
    };
    let geometries: Vec<Node<'_, '_>> = multipatches.first().map_or_else(candidates, |first| first.1.clone());
    check_patch_count(geometries.len() as f64)?;
    let mut model = Model { planar: highest == 2, ..Model::default() };
    for &geometry in &geometries {
        if dimension(geometry) != Some(highest) {
            return Err(at(
                geometry,
                format!(
                    "a patch of type `{}` cannot be read beside tensor-product patches of dimension {highest}",
                    excerpt(attribute(geometry, "type").unwrap_or(""))
                ),
            ));
        }
        model.push(patch(geometry, highest)?);
        model.aliases.push(id_of(geometry).map_or(String::new(), |id| format!("id {id}")));
    }
    if let Some((multipatch, _)) = multipatches.first() {
        topology(&mut model, *multipatch, &geometries, highest)?;
    }
    model.name_sides_of_lone_patch();
    Ok(model)
}
