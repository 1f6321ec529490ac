//! The box that pictures of the field are zoomed to.

use cotree_results::Field;
use cotree_spline::indices;
use cotree_spline::nurbs::Nurbs;
use cotree_support::{Bounds, Vec3};

/// The air that is shown round the parts, as a share of their diagonal.
const AIR_SHOWN: f64 = 0.12;

/// Points that span a patch well enough to frame a picture of it.
fn spanning_points(map: &Nurbs) -> impl Iterator<Item = Vec3> {
    const STEPS_IF_CURVED: usize = 6;
    let is_trilinear = map.dims() == [2; 3];
    let steps = if is_trilinear { 1 } else { STEPS_IF_CURVED };
    indices([steps + 1; 3]).map(move |index| map.at(index.map(|step| step as f64 / steps as f64)).position)
}

/// The box round some points of the mesh and all their mirror images.
fn bounds_with_images(field: &Field<'_>, points: &[Vec3]) -> Bounds {
    let symmetry = &field.problem.symmetry;
    let in_image = |image| points.iter().map(move |&point| symmetry.as_turned(image, point).place(point));
    Bounds::around(symmetry.images.iter().flat_map(in_image))
}

/// What to show: the parts and coils with some air around them, or else everything.
pub(crate) fn window(field: &Field<'_>) -> Bounds {
    with_margin(field, AIR_SHOWN)
}

/// The same with air to this share of the device's diagonal.
pub(crate) fn with_margin(field: &Field<'_>, margin: f64) -> Bounds {
    let mut in_mesh = Vec::new();
    let mut in_parts = Vec::new();
    for patch in &field.mesh.patches {
        let first = in_mesh.len();
        in_mesh.extend(spanning_points(&patch.map));
        if field.problem.is_a_part(patch.region) {
            in_parts.extend_from_slice(&in_mesh[first..]);
        }
    }
    in_parts.extend(
        field.problem.coils.iter().filter_map(|coil| coil.path.bounds()).flat_map(|bounds| [bounds.min, bounds.max]),
    );
    let device = bounds_with_images(field, &in_mesh);
    if in_parts.is_empty() {
        return device;
    }
    let parts = bounds_with_images(field, &in_parts);
    let with_air = parts.grown(margin * parts.diagonal());
    if field.mesh.is_without_air { with_air } else { with_air.intersection(&device) }
}

/// Rounding must not leave the middle of a symmetric device a hair off its planes.
pub(crate) fn middle_of(window: Bounds) -> Vec3 {
    const ROUNDING: f64 = 1e-9;
    window.center().without_noise(ROUNDING * window.diagonal())
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_case::samples::model;
    use cotree_mesh::samples::meshed;
    use cotree_results::samples::{assert_near, with_uniform_field};

    #[test]
    fn the_window_frames_a_part_with_its_mirror_image_and_stays_within_the_device() {
        let mesh = meshed(model(
            "mesh = { degree = 2, subdivisions = 1 }
             geometry.air = { min = [0, -9, 0], max = [9, 9, 9] }
             geometry.boxes = [{ region = 'part', min = [0, 0, 0], max = [1, 1, 2] }]
             symmetry.mirrors = ['xmin']",
        ));
        let window = with_uniform_field(&mesh, Vec3::axis(2), window);
        // With its image the part measures 2 x 1 x 2, so its diagonal is 3.
        let air = 3.0 * AIR_SHOWN;
        assert_near(window.min, Vec3([-1.0 - air, -air, 0.0]), 1e-12);
        assert_near(window.max, Vec3([1.0 + air, 1.0 + air, 2.0 + air]), 1e-12);
    }
}
