//! `[symmetry]` and `[motion]`, which make a case a rotating machine.

use super::compiler::Compiler;
use cotree_model::coil::{Coil, Path};
use cotree_model::invariance::Isometry;
use cotree_model::{Model, Rotor, Section, Sectors, StatedSymmetry};
use cotree_support::Result;

/// A thinner sector would hardly hold a patch.
const MOST_SECTORS: usize = 720;
/// In degrees. Beyond it, the rounding of the angle would show in the torque.
const LARGEST_ANGLE: f64 = 1e9;
/// As a share of a field.
const ROUNDING: f64 = 1e-9;

pub(crate) fn symmetry(case: &Compiler<'_>) -> Result<StatedSymmetry> {
    let keys = &case.keys.symmetry;
    let count = keys.sectors.unwrap_or(1);
    let require = |holds: bool, key: &str, rule: &str| case.require(holds, &["symmetry", key], rule);
    require((1..=MOST_SECTORS).contains(&count), "sectors", &format!("there must be from 1 to {MOST_SECTORS}"))?;
    if keys.periodic.is_some() {
        require(count > 1, "periodic", "give `sectors` too: how many make the machine")?;
        require(case.keys.geometry.air.is_none(), "periodic", "this is for geometry files; draw the whole machine")?;
    }
    let comes_round = !keys.antiperiodic || count.is_multiple_of(2);
    require(comes_round, "antiperiodic", "a sign that alternates needs an even number of `sectors`")?;
    let sectors = Sectors { count, is_antiperiodic: keys.antiperiodic };
    Ok(StatedSymmetry { mirrors: keys.mirrors.clone(), sectors, cuts: keys.periodic.clone() })
}

pub(crate) fn rotor(case: &Compiler<'_>) -> Result<Option<Rotor>> {
    let Some(keys) = case.keys.motion else { return Ok(None) };
    case.require(keys.radius > 0.0, &["motion", "radius"], "the radius must be positive")?;
    case.require(keys.angle.abs() <= LARGEST_ANGLE, &["motion", "angle"], "the angle must be within 1e9 degrees")?;
    case.require(keys.speed.is_none() || keys.rpm.is_none(), &["motion", "rpm"], "give only one of `speed` and `rpm`")?;
    let speed = keys.speed.or(keys.rpm.map(|rpm| rpm * std::f64::consts::TAU / 60.0)).filter(|&speed| speed != 0.0);
    let is_static = case.keys.harmonic.is_none() && !case.keys.knows_the_time();
    let advice = "a speed is only for the core loss over a sweep of a static case; no currents are induced by motion";
    case.require(speed.is_none() || is_static, &["motion"], advice)?;
    Ok(Some(Rotor { radius: keys.radius * case.unit(), angle: keys.angle, speed }))
}

fn check_repeats(case: &Compiler<'_>, model: &Model) -> Result<()> {
    let sectors = model.symmetry.sectors;
    for field in model.applied_fields() {
        let in_next_sector = field.turned_about_z(sectors.angle()) * sectors.sign().value();
        let rule = "this field is not as symmetric as `sectors` says";
        case.require((in_next_sector - field).norm() <= ROUNDING * field.norm(), &["sources", "applied_field"], rule)?;
    }
    for coil in &model.coils {
        let repeats = matches!(coil.path, Path::Slots(_)) || (is_coaxial(case, coil) && !sectors.is_antiperiodic);
        let rule = "this coil is not as symmetric as `sectors` says; draw it as regions, with `shape = \"slots\"`";
        case.require(repeats, &["coils", &coil.name], rule)?;
    }
    for (name, region) in &model.regions {
        let fault =
            format_args!("region `{name}` has another `mu_r` along x than along y, which only a half turn repeats");
        let slants = region.stack.is_some_and(|stack| stack.normal[2] != 0.0);
        let repeats =
            !region.law.differs_round_z() || (sectors.count <= 2 && !(slants && region.law.nonlinear().is_some()));
        case.require(repeats, &["symmetry", "sectors"], fault)?;
    }
    Ok(())
}

fn is_coaxial(case: &Compiler<'_>, coil: &Coil) -> bool {
    Isometry::Turn.keeps_coil(&coil.path, case.unit())
}

fn check_can_turn(case: &Compiler<'_>, model: &Model, rotor: Rotor) -> Result<()> {
    case.require(
        !model.has_outer_field(),
        &["motion"],
        "a rotor cannot turn in an applied field or under boundary data",
    )?;
    for coil in &model.coils {
        // The integral over the sources knows no rotor, and the mesh alone cannot follow a path.
        let rule = "a `path` coil cannot stand beside `[motion]`; use another shape, or turn the parts with `rotate`";
        case.require(!matches!(coil.path, Path::Polygon(_)), &["coils", &coil.name], rule)?;
        let Some([nearest, farthest]) = coil.path.reach_from_z_axis() else { continue };
        let has_gap_in_bore = matches!(&coil.path, Path::Wound(winding) if is_coaxial(case, coil) && winding.inner_radius() > rotor.radius);
        let rule = "the cylinder of `motion.radius` cuts this coil or its bore";
        case.require(
            farthest < rotor.radius || nearest > rotor.radius || has_gap_in_bore,
            &["coils", &coil.name],
            rule,
        )?;
    }
    Ok(())
}

/// Refuses parts, materials and sources that do not fit the sectors or the rotor.
pub(crate) fn check_fits(case: &Compiler<'_>, model: &Model) -> Result<()> {
    let rule = "`[motion]` and `sectors` need parts that are drawn in (x, y)";
    case.require(!model.turns_or_repeats() || model.geometry.section == Section::Xy, &["geometry", "section"], rule)?;
    if model.sectors() > 1 {
        check_repeats(case, model)?;
    }
    model.rotor.map_or(Ok(()), |rotor| check_can_turn(case, model, rotor))
}
