//! Slices that the reader can zoom, and that tell the value under the pointer. `zoom.js` draws their triangles anew for each view.

use super::packed;
use crate::colour_scale::{COLOURS, DECADES};
use crate::slices::Picture;
use crate::slices::panel::{PIXELS_PER_TICK, Panel};
use crate::slices::raster::WITHOUT_A_VALUE;
use crate::slices::tile::{Tile, Vertex};
use cotree_mesh::Mesh;
use cotree_results::answers::AXES;
use cotree_support::Parallel;
use serde_json::{Value, json};

pub(super) const SCRIPT: &str = include_str!("zoom.js");

/// A place is then right to a hundredth of a pixel, and a value to its third digit.
const BITS_OF_A_PLACE: u32 = 15;
const BITS_OF_A_VALUE: u32 = 10;

const CONTROLS: &str = "<p class=\"controls\"><button aria-label=\"zoom in\">+</button> <button aria-label=\"zoom out\">−</button> \
    <button>whole</button> <label><input type=\"checkbox\">logarithmic</label> <label><input type=\"checkbox\" checked>lines</label> \
    <output>Scroll to zoom, drag to move, and point for the value.</output></p>";

fn data_of_tile(tile: &Tile, has_components: bool) -> Value {
    let column = |value: &dyn Fn(&Vertex) -> f64, bits: u32| packed::numbers(tile.vertices.iter().map(value), bits);
    let components =
        (0..3).filter(|_| has_components).map(|axis| column(&|vertex| vertex.vector[axis], BITS_OF_A_VALUE));
    json!({
        "x": column(&|vertex| vertex.place[0], BITS_OF_A_PLACE),
        "y": column(&|vertex| vertex.place[1], BITS_OF_A_PLACE),
        "amplitudes": column(&|vertex| vertex.amplitude, BITS_OF_A_VALUE),
        "components": Vec::from_iter(components),
        "regions": packed::differences(tile.vertices.iter().map(|vertex| vertex.region.index() as f64)),
        "triangles": packed::differences(tile.triangles.iter().flatten().map(|&corner| corner as f64)),
        "copies": Vec::from_iter(tile.copies.iter().map(|copy| json!({ "matrix": copy.matrix, "fields": copy.fields }))),
    })
}

fn data(picture: &Picture, panel: &Panel, mesh: &Mesh) -> Value {
    let rectangle = &panel.raster.rectangle;
    let corner = rectangle.point([0.0, 0.0]) / picture.unit.metres();
    let scale = &picture.scale;
    json!({
        "width": rectangle.columns,
        "height": rectangle.rows,
        "axes": [AXES[rectangle.rightwards], AXES[rectangle.upwards]],
        "corner": [corner[rectangle.rightwards], corner[rectangle.upwards]],
        "pitch": rectangle.pitch / picture.unit.metres(),
        "lengthUnit": picture.unit.symbol(),
        "pixelsPerTick": PIXELS_PER_TICK,
        "quantity": scale.quantity,
        "unit": scale.unit,
        "top": scale.top,
        "isLogarithmic": scale.is_logarithmic,
        "decades": DECADES,
        "colours": COLOURS,
        "withoutValue": WITHOUT_A_VALUE,
        "regions": Vec::from_iter(mesh.regions.iter().map(|region| &region.name)),
        "tiles": Vec::from_iter(panel.tiles.iter().map_on_threads(|tile| data_of_tile(tile, !picture.is_harmonic))),
    })
}

/// One for each panel, as HTML. `id` tells the picture from others.
pub(super) fn figures(picture: &Picture, id: &str, mesh: &Mesh) -> Vec<String> {
    let figure = |(number, panel): (usize, &Panel)| {
        let svg = panel.to_svg(&format!("{id}{number}"), &picture.scale, picture.unit);
        let data = packed::element(&data(picture, panel, mesh));
        format!(
            "<figure class=\"slice\">\n{svg}{CONTROLS}\n<figcaption>{}</figcaption>\n{data}\n</figure>\n",
            picture.key(panel)
        )
    };
    picture.panels.iter().enumerate().map_on_threads(figure).collect()
}
