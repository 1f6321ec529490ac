//! The keys that make a case a rotating machine, checked against each other.

use super::Case;
use super::coil::{self, Path};
use super::drawing::Section;
use super::invariance::Isometry;
use super::keys::{Keys, Rotor};
use crate::{Result, Sign};

/// A thinner sector would hardly hold a patch.
const MOST_SECTORS: usize = 720;
/// In degrees. Beyond it, the rounding of the angle would show in the torque.
const LARGEST_ANGLE: f64 = 1e9;

/// The name under `outputs.forces` of all that turns.
pub const ROTOR: &str = "rotor";

impl Rotor {
    /// Without whole turns.
    pub fn radians(self) -> f64 {
        (self.angle % 360.0).to_radians()
    }
}

impl Keys {
    /// In degrees.
    pub fn sector_angle(&self) -> f64 {
        360.0 / self.sectors() as f64
    }

    /// The factor on the field from one sector to the next.
    pub fn sector_sign(&self) -> Sign {
        Sign::minus_if(self.symmetry.antiperiodic)
    }

    pub fn is_the_rotor(&self, body: &str) -> bool {
        self.motion.is_some() && body == ROTOR
    }
}

fn check_sectors(case: &Case) -> Result<()> {
    let keys = &case.keys;
    let sectors = keys.sectors();
    let path = ["symmetry", "sectors"];
    case.require((1..=MOST_SECTORS).contains(&sectors), &path, format_args!("there must be from 1 to {MOST_SECTORS}"))?;
    let has_cuts = keys.symmetry.periodic.is_some();
    case.require(!has_cuts || sectors > 1, &["symmetry", "periodic"], "give `sectors` too: how many make the machine")?;
    let is_drawn = keys.geometry.air.is_some();
    case.require(
        !(has_cuts && is_drawn),
        &["symmetry", "periodic"],
        "this is for geometry files; draw the whole machine",
    )?;
    let comes_round = !keys.symmetry.antiperiodic || sectors.is_multiple_of(2);
    case.require(
        comes_round,
        &["symmetry", "antiperiodic"],
        "a sign that alternates needs an even number of `sectors`",
    )?;
    if sectors == 1 {
        return Ok(());
    }
    for field in case.applied_fields() {
        let in_next_sector = field.turned_about_z(keys.sector_angle()) * keys.sector_sign().value();
        let rule = "this field is not as symmetric as `sectors` says";
        case.require((in_next_sector - field).norm() <= 1e-9 * field.norm(), &["sources", "applied_field"], rule)?;
    }
    Ok(())
}

fn check_coils(case: &Case) -> Result<()> {
    let keys = &case.keys;
    for coil in coil::coils(case)? {
        let path = ["coils", &coil.name];
        let is_coaxial = Isometry::Turn.keeps_coil(&coil.path, case.unit());
        let repeats = matches!(coil.path, Path::Slots(_)) || (is_coaxial && !keys.symmetry.antiperiodic);
        let rule = "this coil is not as symmetric as `sectors` says; draw it as regions, with `shape = \"slots\"`";
        case.require(keys.sectors() == 1 || repeats, &path, rule)?;

        let Some(rotor) = keys.motion else { continue };
        let rule = "beside `[motion]`, a coil is circular, a racetrack, a region or slots";
        case.require(!matches!(coil.path, Path::Polygon(_) | Path::Toroid(_)), &path, rule)?;
        if let Path::Wound(winding) = &coil.path {
            let radius = rotor.radius * case.unit();
            let [nearest, farthest] = winding.reach_from_z_axis();
            let has_gap_in_bore = is_coaxial && winding.inner_radius() > radius;
            let rule = "the cylinder of `motion.radius` cuts this coil or its bore";
            case.require(farthest < radius || nearest > radius || has_gap_in_bore, &path, rule)?;
        }
    }
    Ok(())
}

pub fn check(case: &Case) -> Result<()> {
    let keys = &case.keys;
    check_sectors(case)?;
    if keys.motion.is_none() && keys.sectors() == 1 {
        return Ok(());
    }
    let is_extruded = keys.geometry.section != Some(Section::Rz);
    case.require(
        is_extruded,
        &["geometry", "section"],
        "`[motion]` and `sectors` need parts that are drawn in (x, y)",
    )?;
    if let Some(rotor) = keys.motion {
        case.require(rotor.radius > 0.0, &["motion", "radius"], "the radius must be positive")?;
        case.require(rotor.angle.abs() <= LARGEST_ANGLE, &["motion", "angle"], "the angle must be within 1e9 degrees")?;

        case.require(
            !keys.has_outer_field(),
            &["motion"],
            "a rotor cannot turn in an applied field or under boundary data",
        )?;
    }
    check_coils(case)
}
