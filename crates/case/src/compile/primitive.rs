//! Boxes, cylinders, cones and spheres, as extruded or revolved profiles.

use super::placement::{Fault, require};
use crate::drawing::{BoxKeys, ConeKeys, CylinderKeys, DrawnPart, SphereKeys};
use cotree_model::{Corner, Finish, Form, Profile, Rigid};
use cotree_support::Vec3;

/// Of the numbers that give a part. A smaller difference is what rounding leaves of zero.
const ROUNDING: f64 = 1e-13;

fn rises(low: f64, high: f64) -> bool {
    high - low >= -ROUNDING * low.abs()
}

fn sharp(position: [f64; 2]) -> Corner {
    Corner { position, bend: 0.0 }
}

/// The frame whose z runs from one point to another, and their distance.
fn seat_between(from: Vec3, to: Vec3) -> (Rigid, f64) {
    let length = (to - from).norm();
    if length <= ROUNDING * from.norm() || !length.is_finite() {
        return (Rigid::shift(from), 0.0);
    }
    (Rigid::along((to - from) / length, from), length)
}

/// A convex section in the plane of r and z, anticlockwise, with the finish on those of its corners that lie off the axis.
fn revolved(mut points: Vec<[f64; 2]>, finish: Option<Finish>) -> Result<Form, Fault> {
    points.dedup();
    let count = points.len();
    let point = |place: usize| Vec3([points[place % count][0], points[place % count][1], 0.0]);
    let side = |place: usize| point(place + 1) - point(place);
    let bend =
        |place: usize| side(place + count - 1).cross(side(place))[2].atan2(side(place + count - 1).dot(side(place)));
    let has_area = (0..count).all(|place| bend(place) > 0.0);
    let Some(finish) = finish.filter(|_| has_area) else {
        return Ok(Form::Revolved {
            profile: Profile::Polygon(points.iter().copied().map(sharp).collect()),
            angle: None,
        });
    };
    let reach = |place: usize| if point(place)[0] > 0.0 { finish.reach(bend(place)) } else { 0.0 };
    let fits = (0..count).all(|place| rises(reach(place) + reach(place + 1), side(place).norm()));
    require(fits, finish.key(), &format!("the {} does not fit; make it smaller", finish.key()))?;

    let mut corners = Vec::new();
    for place in 0..count {
        let Vec3([start_r, start_z, _]) = point(place) - side(place + count - 1).unit() * reach(place);
        let Vec3([end_r, end_z, _]) = point(place) + side(place).unit() * reach(place);
        let bend = if matches!(finish, Finish::Fillet { .. }) { bend(place).to_degrees() } else { 0.0 };
        corners.extend((reach(place) > 0.0).then_some(Corner { position: [start_r, start_z], bend }));
        corners.push(sharp([end_r, end_z]));
    }
    Ok(Form::Revolved { profile: Profile::Polygon(corners), angle: None })
}

fn cuboid(BoxKeys { min, max }: BoxKeys) -> Result<(Form, Rigid), Fault> {
    require((0..3).all(|axis| rises(min[axis], max[axis])), "box", "`max` must exceed `min` along every axis")?;
    let profile = Profile::Rectangle { min: [min[0], min[1]], max: [max[0], max[1]] };
    Ok((Form::Extruded { profile, z: [min[2], max[2]] }, Rigid::IDENTITY))
}

fn cylinder(keys: CylinderKeys, finish: Option<Finish>) -> Result<(Form, Rigid), Fault> {
    let CylinderKeys { from, to, radius, inner_radius } = keys;
    require(radius >= 0.0 && inner_radius >= 0.0, "cylinder", "a radius must not be negative")?;
    require(rises(inner_radius, radius), "cylinder", "`radius` must exceed `inner_radius`")?;
    let (seat, length) = seat_between(from, to);
    let form = match finish {
        None => Form::Extruded {
            profile: Profile::Sector { radius: [inner_radius, radius], angle: None },
            z: [0.0, length],
        },
        Some(_) => {
            revolved(vec![[inner_radius, 0.0], [radius, 0.0], [radius, length], [inner_radius, length]], finish)?
        }
    };
    Ok((form, seat))
}

fn cone(
    ConeKeys { from, to, radius: [first, second] }: ConeKeys,
    finish: Option<Finish>,
) -> Result<(Form, Rigid), Fault> {
    require(first >= 0.0 && second >= 0.0, "cone", "a radius must not be negative")?;
    let (seat, length) = seat_between(from, to);
    Ok((revolved(vec![[0.0, 0.0], [first, 0.0], [second, length], [0.0, length]], finish)?, seat))
}

fn sphere(SphereKeys { center, radius }: SphereKeys, finish: Option<Finish>) -> Result<(Form, Rigid), Fault> {
    require(radius >= 0.0, "sphere", "the radius must not be negative")?;
    require(finish.is_none(), finish.map_or("", Finish::key), "a sphere has no edges to round or break")?;
    let half_disc = vec![Corner { position: [0.0, -radius], bend: 180.0 }, sharp([0.0, radius])];
    Ok((Form::Revolved { profile: Profile::Polygon(half_disc), angle: None }, Rigid::shift(center)))
}

/// The form and the seat of a part that is one of the four. A round one takes the finish into its profile.
pub(super) fn compile(keys: &DrawnPart, finish: &mut Option<Finish>) -> Result<(Form, Rigid), Fault> {
    match (keys.cuboid, keys.cylinder, keys.cone, keys.sphere) {
        (Some(keys), ..) => cuboid(keys),
        (_, Some(keys), ..) => cylinder(keys, finish.take()),
        (_, _, Some(keys), _) => cone(keys, finish.take()),
        (.., Some(keys)) => sphere(keys, finish.take()),
        (None, None, None, None) => Err(("region", "the shape is missing".to_owned())),
    }
}
