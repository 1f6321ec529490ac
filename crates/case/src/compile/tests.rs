use crate::samples::{compiled, model};
use cotree_model::{Grouping, Instant};
use cotree_support::Vec3;

#[track_caller]
fn assert_refused(toml: &str, words: &str) {
    let message = compiled(toml).unwrap_err().message;
    assert!(message.contains(words), "{toml}: {message}");
}

#[test]
fn a_formula_may_stand_for_a_number_or_a_count() {
    let model =
        compiled("mesh = { degree = 'name - 1', max_size = 'gap' }\nparameters = { gap = 0.5, name = '8*gap' }");
    let mesh = model.unwrap().meshing;
    assert_eq!(mesh.degree, Some(3));
    assert_eq!(mesh.max_size, Some(0.5));
}

#[test]
fn a_region_may_go_by_number() {
    assert_eq!(compiled("outputs.forces = [2, 'lid']").unwrap().outputs.forces, ["2", "lid"]);
}

#[test]
fn a_slip_is_refused_with_its_key() {
    assert_refused("mesh.degre = 2", "mesh.degre: unknown key `degre`; the nearest is `degree`");
    assert_refused("geometry.unt = 'mm'", "unknown key `unt`");
    assert_refused("geometry.unit = 'mmm'", "unknown value `mmm`; the nearest is `mm`");
    assert_refused("coils.a = { turns = 2, region = 'ring' }", "coils.a: the key `current` is missing");
    assert_refused("mesh.degree = -1", "a whole number, not negative");
    assert_refused("outputs.probes = [[0, 'x', 0]]", "outputs.probes.0.1: this must be finite");
    assert_refused("mesh.max_size = inf", "mesh.max_size: the number must be finite");
    assert_refused("parameters = { a = 'b', c = 1 }", "parameters.a: in the formula `b`");
    assert_refused("parameters.pi = 3", "formulas already know `pi`");
}

#[test]
fn subdomains_are_a_word_or_a_count() {
    for (written, expected) in [
        ("'auto'", Grouping::Auto),
        ("'patches'", Grouping::Patches),
        ("12", Grouping::Count(12)),
        ("'cores'", Grouping::Count(4)),
        ("'2 * cores'", Grouping::Count(8)),
    ] {
        let model = compiled(&format!("parameters.cores = 4\nmesh.subdomains = {written}")).unwrap();
        assert_eq!(model.meshing.subdomains, Some(expected));
    }
    assert_eq!(compiled("").unwrap().meshing.subdomains, None);
    assert_refused("mesh.subdomains = 'patch'", "mesh.subdomains: unknown value `patch`; the nearest is `patches`");
    assert_refused("mesh.subdomains = '2 * cores'", "`cores` is unknown");
    for written in ["-1", "2.5", "'5/2'", "[2]"] {
        assert_refused(&format!("mesh.subdomains = {written}"), "`auto`, `patches` or a whole number");
    }
}

#[test]
fn a_parameter_that_a_field_names_changes_the_loads() {
    let with =
        |parameters: &str| model(&format!("parameters = {{ {parameters} }}\nregions.a.remanence = [0, 0, 'x * br']"));
    assert!(with("br = 1, other = 1").differs_only_in_currents_and_angle(&with("br = 1, other = 2")));
    assert!(!with("br = 1, other = 1").differs_only_in_currents_and_angle(&with("br = 2, other = 1")));
}

#[test]
fn lengths_of_coils_outputs_and_the_rotor_are_in_metres() {
    let model = model("geometry.unit = 'cm'\nmotion.radius = 50\noutputs.probes = [[0, 0, 25]]");
    assert_eq!(model.rotor.unwrap().radius, 0.5);
    assert_eq!(model.outputs.probes, [Vec3([0.0, 0.0, 0.25])]);
}

#[test]
fn an_applied_field_has_no_imaginary_part() {
    let model = model("harmonic.frequency = 50\nsources.applied_field = [0, 0, 1]");
    let parts = [Instant::Real, Instant::Imaginary].map(|part| model.applied_field_at(part).unwrap());
    assert_eq!(parts, [Some(Vec3::axis(2)), Some(Vec3::ZERO)]);
}

#[test]
fn a_source_need_have_no_value_after_the_last_time() {
    let model = model("transient.times = [0, 0.25]\ncoils.a = { region = 'r', current = 'sqrt(0.5 - t)' }");
    assert_eq!(model.coils[0].current, 0.5);
}

#[test]
fn a_field_that_turns_has_both_its_axes_at_all_times() {
    let model = model("transient.times = [1]\nsources.applied_field = ['t - 1', 0, 3]");
    assert_eq!(model.applied_fields(), [Vec3::axis(0), Vec3::axis(2) * 3.0]);
}
