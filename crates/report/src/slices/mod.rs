//! The field on planes through the device.
//!
//! [`choice`] picks the planes, and [`cutting`] covers each with triangles. Those give its [`raster`] of colours, and its [`contours`] or
//! [`streamlines`]. A [`panel`] draws all that as SVG. The page also gets the triangles, so that it can zoom.

mod choice;
mod contours;
mod cutting;
mod open_air;
pub(crate) mod panel;
pub(crate) mod raster;
pub(crate) mod rectangle;
mod shown;
mod streamlines;
pub(crate) mod tile;

use crate::coil_surfaces;
use crate::colour_scale::ColourScale;
use crate::window::window;
use choice::Subject;
use cotree_model::Unit;
use cotree_results::Field;
use cotree_results::free_space::AnyPoint;
use cotree_results::maps::ScalarMap;
use cotree_support::{PatchId, Vec3};
use panel::{Lines, Panel, WIDEST_PANEL};
use raster::Raster;
use rectangle::Rectangle;
use shown::Shown;
use tile::{Segment, Tile};

/// Slices of one quantity, on one scale.
pub(crate) struct Picture {
    pub panels: Vec<Panel>,
    pub scale: ColourScale,
    pub unit: Unit,
    /// Whether the field has a real and an imaginary part.
    pub is_harmonic: bool,
}

/// Where the surfaces of the wound coils cross the plane.
fn coil_outlines(field: &Field<'_>, rectangle: &Rectangle) -> Vec<Segment> {
    let problem = field.problem;
    // A seam of a coil may lie in the plane.
    let height = |point: Vec3| point[rectangle.normal] - rectangle.center[rectangle.normal] - 1e-3 * rectangle.pitch;
    let crossing = |[from, to]: [Vec3; 2]| {
        let crosses = (height(from) < 0.0) != (height(to) < 0.0);
        crosses.then(|| rectangle.place(from + (to - from) * (height(from) / (height(from) - height(to)))))
    };
    let cut = |corners: [Vec3; 4]| {
        let mut crossings = (0..4).filter_map(|side| crossing([corners[side], corners[(side + 1) % 4]]));
        Some([crossings.next()?, crossings.next()?])
    };
    let images = problem.symmetry.declared_images();
    let facets = problem.coils.iter().flat_map(coil_surfaces::surface);
    facets
        .flat_map(|facet| images.iter().filter_map(move |image| cut(facet.map(|corner| image.place(corner)))))
        .collect()
}

/// Whether the potential along the model's one layer is the flux function of this plane. Boundary data give a plane model other components.
fn has_a_flux_function(field: &Field<'_>, rectangle: &Rectangle) -> bool {
    if field.problem.symmetry.is_round() {
        return rectangle.normal != 2 && rectangle.center[rectangle.normal] == 0.0;
    }
    let is_plane = field.mesh.patches[PatchId(0)].space.is_invariant_along(2);
    is_plane && rectangle.normal == 2 && !field.problem.model.has_outer_field()
}

fn lines(field: &Field<'_>, shown: Shown<'_>, tiles: &[Tile], raster: &Raster) -> Lines {
    match shown {
        Shown::ChangeFrom(_) | Shown::Scalar(_) => Lines::None,
        Shown::FluxDensity if has_a_flux_function(field, &raster.rectangle) => {
            let spacing = contours::spacing(tiles);
            Lines::Contours(tiles.iter().map(|tile| contours::of(tile, spacing)).collect())
        }
        _ if streamlines::lies_in_plane(raster) => Lines::Streamlines(streamlines::lines(raster)),
        _ => Lines::Arrows(streamlines::arrows(raster)),
    }
}

impl Picture {
    fn new<'a>(parts: &'a [Field<'a>], shown: Shown<'a>, planes: &'a [Rectangle]) -> Self {
        let field = &parts[0];
        let anywhere = AnyPoint::new(field);
        let panel = |rectangle: &Rectangle| {
            let has_open_air = field.mesh.is_without_air && !matches!(shown, Shown::Scalar(_));
            let mut tiles = Vec::from_iter(has_open_air.then(|| open_air::tile(field, &anywhere, rectangle)));
            tiles.extend(cutting::tiles(parts, shown, &anywhere, rectangle));
            let raster = Raster::new(&tiles, *rectangle);
            Panel { lines: lines(field, shown, &tiles, &raster), coils: coil_outlines(field, rectangle), tiles, raster }
        };
        let panels: Vec<Panel> = planes.iter().map(panel).collect();
        let values = panels.iter().flat_map(|panel| panel.raster.values()).map(|pixel| pixel.amplitude);
        let [quantity, unit] = shown.name();
        let scale = ColourScale::fitted_to(values.collect(), quantity, unit);
        Self { panels, scale, unit: field.problem.model.unit, is_harmonic: parts.len() > 1 }
    }

    /// `|B|`. `parts` are one field, or the two of a harmonic one. With a `center`, in metres, the planes meet in that.
    pub(crate) fn of_flux_density(parts: &[Field<'_>], center: Option<Vec3>) -> Self {
        Self::new(parts, Shown::FluxDensity, &choice::planes(parts, Subject::Device, window(&parts[0]), center))
    }

    /// `|J|`, if there are conductors.
    pub(crate) fn of_currents(parts: &[Field<'_>], center: Option<Vec3>) -> Option<Self> {
        let field = &parts[0];
        let planes = || choice::planes(parts, Subject::EddyCurrents, window(field), center);
        field.mesh.ids().any(|patch| field.conducts(patch)).then(|| Self::new(parts, Shown::CurrentDensity, &planes()))
    }

    /// How much `B` has changed from the field on a coarser mesh, on the first plane of this picture. That shows where the error lies.
    pub(crate) fn change(&self, parts: &[Field<'_>], coarser: &[Field<'_>]) -> Self {
        Self::new(parts, Shown::ChangeFrom(coarser), &[self.panels[0].raster.rectangle])
    }

    /// A quantity on the planes of this picture.
    pub(crate) fn of_map<'a>(&self, parts: &'a [Field<'a>], map: &'a ScalarMap<'a>) -> Self {
        let planes = Vec::from_iter(self.panels.iter().map(|panel| panel.raster.rectangle));
        Self { is_harmonic: false, ..Self::new(parts, Shown::Scalar(map), &planes) }
    }

    /// What the lines of a panel mean.
    pub(crate) fn key(&self, panel: &Panel) -> String {
        let letter = self.scale.quantity.trim_matches('|');
        let of_lines = match &panel.lines {
            Lines::Contours(_) => "The same flux runs between any two lines.".to_owned(),
            Lines::Streamlines(lines) if !lines.is_empty() => {
                format!("Lines follow {letter}; their spacing has no meaning.")
            }
            Lines::Arrows(lines) if !lines.is_empty() => format!("Arrows give the direction of {letter} in the plane."),
            _ => String::new(),
        };
        let sentences = [
            (true, of_lines.as_str()),
            (self.is_harmonic, "Colours show the amplitude."),
            (self.is_harmonic && !of_lines.is_empty(), "The direction is that of the real part."),
            (!panel.coils.is_empty(), "Coils are green."),
        ];
        sentences
            .iter()
            .filter(|(applies, text)| *applies && !text.is_empty())
            .map(|&(_, text)| text)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// All panels below each other, as a file.
    pub(crate) fn to_svg(&self) -> String {
        const HEIGHT_OF_KEY: usize = 24;
        let mut content = String::new();
        let mut height = 0;
        for (number, panel) in self.panels.iter().enumerate() {
            let svg = panel.to_svg(&format!("slice{number}"), &self.scale, self.unit);
            let key =
                format!(r##"<text x="16" y="{}" dy="10" fill="#555">{}</text>"##, panel.height(), self.key(panel));
            content += &format!("<g transform=\"translate(0 {height})\">{svg}{key}</g>\n");
            height += panel.height() + HEIGHT_OF_KEY;
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDEST_PANEL}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDEST_PANEL} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{content}</svg>\n"
        )
    }
}
