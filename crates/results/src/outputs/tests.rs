//! Each kind of result on uniform fields, where it is known exactly.

use super::Request;
use crate::coils::Solved;
use crate::samples::{assert_near, with_uniform_field};
use crate::{ModelFacts, Report};
use cotree_case::samples::model;
use cotree_fem::solution::Statistics;
use cotree_mesh::MeshedCase;
use cotree_mesh::samples::meshed;
use cotree_model::MU_0;
use cotree_spline::Side;
use cotree_support::{Reporter, Result, Vec3};
use std::f64::consts::PI;

const B: Vec3 = Vec3([0.3, -0.7, 1.1]);
const ALONG_Z: Vec3 = Vec3([0.0, 0.0, 1.1]);
/// The box from 0 to 2, 3 and 4, which the mirror x = 0 doubles.
const HALF_BOX: &str = "mesh = { degree = 2, subdivisions = 1 }
    geometry.air = { min = [0, 0, 0], max = [2, 3, 4] }
    symmetry.mirrors = ['xmin']\n";

/// The report of a uniform field, with its warnings.
fn evaluated(mesh: &MeshedCase, b: Vec3, probes: &[Vec3], statistics: &Statistics) -> Result<Report> {
    let reporter = Reporter::quiet();
    let report = with_uniform_field(mesh, b, |field| {
        let facts = ModelFacts::default();
        let mut request = Request::new(field.problem, probes, &facts, &reporter);
        // This field does not come from the case's sources.
        request.common.mirrors.proven = Default::default();
        let solved = Solved { statistics, responses: &[], varying: None };
        let parts = [request.evaluator(field, solved, &reporter)?];
        request.fill(Report::default(), &parts)
    })?;
    Ok(Report { warnings: reporter.warnings(), ..report })
}

/// One that gives no cause for a warning.
fn report(mesh: &MeshedCase, b: Vec3, probes: &[Vec3]) -> Report {
    let report = evaluated(mesh, b, probes, &Statistics::default()).unwrap();
    assert_eq!(report.warnings, [""; 0]);
    report
}

#[track_caller]
fn assert_scalar(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-12, "{found} is not {expected}");
}

/// `∮ x · n / 3`. Over a bilinear face that is the mean of its corners times half the product of its diagonals.
fn volume_by_gauss_theorem(mesh: &MeshedCase) -> f64 {
    let mut volume = 0.0;
    for patch in &mesh.patches {
        let mut outflow = 0.0;
        for side in Side::ALL {
            let corner = |[s, t]: [f64; 2]| patch.map.at(side.point(s, t)).position;
            let [a, b, c, d] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(corner);
            let middle = (a + b + c + d) / 4.0;
            let area = (c - a).cross(d - b) / 2.0;
            outflow += middle.dot(area) * area.dot(middle - patch.map.center()).signum();
        }
        volume += outflow / 3.0;
    }
    volume
}

fn section(min: [f64; 3], max: [f64; 3]) -> String {
    format!("outputs.sections = [{{ name = 'cut', min = {min:?}, max = {max:?} }}]")
}

fn force_on(body: &str) -> String {
    format!("outputs = {{ forces = ['{body}'], torque_center = [0.2, 0.1, -0.4] }}")
}

fn warped_mesh(physics: &str) -> MeshedCase {
    crate::samples::warped_mesh(model(&format!("boundary.default = 'neumann'\n{physics}")))
}

fn corner_of_the_block(mesh: &MeshedCase) -> Vec3 {
    mesh.patches[mesh.region("block").unwrap()[0]].map.corner([0; 3])
}

#[test]
fn a_uniform_field_on_a_warped_mesh_has_its_exact_energy() {
    let mesh = warped_mesh("");
    let volume = volume_by_gauss_theorem(&mesh);
    let report = report(&mesh, B, &[]);
    assert_scalar(report.volume, volume);
    assert_scalar(report.energy, volume * B.dot(B) / (2.0 * MU_0));
}

#[test]
fn the_error_of_b_is_its_distance_from_the_exact_field() {
    let mesh = warped_mesh("outputs.exact_b = [0.3, -0.7, 0.6]");
    assert_scalar(report(&mesh, B, &[]).error_b.unwrap(), 0.5 * volume_by_gauss_theorem(&mesh).sqrt());
    assert_eq!(report(&warped_mesh(""), B, &[]).error_b, None);
}

#[test]
fn a_probe_finds_a_uniform_field_within_patches_and_between_them() {
    let mesh = warped_mesh("");
    for point in [Vec3([0.4, 2.3, 1.7]), corner_of_the_block(&mesh)] {
        let probe = &report(&mesh, B, &[point]).probes[0];
        assert_near(probe.b, B, 1e-12);
        assert_near(probe.h * MU_0, B, 1e-12);
    }
    let outside = evaluated(&mesh, B, &[Vec3([4.0; 3])], &Statistics::default());
    assert!(outside.unwrap_err().message.contains("outside the mesh"));
}

#[test]
fn h_in_a_magnet_is_what_b_has_beyond_the_remanence() {
    let mesh = warped_mesh("regions.block = { mu_r = 2, remanence = [0, 0, 'z'] }");
    let h = report(&mesh, B, &[Vec3([1.5; 3])]).probes[0].h;
    assert_near(h * (2.0 * MU_0), B - Vec3([0.0, 0.0, 1.5]), 1e-12);
}

#[test]
fn a_probe_on_the_surface_of_iron_warns_and_a_point_of_a_line_does_not() {
    let iron = "regions.block.mu_r = 100";
    let point = corner_of_the_block(&warped_mesh(iron));
    let probed = evaluated(&warped_mesh(iron), B, &[point], &Statistics::default()).unwrap();
    assert!(probed.warnings[0].contains("between `domain` and `block`"));
    let line =
        format!("{iron}\noutputs.lines = [{{ name = 'out', from = {:?}, to = [0.5, 0.5, 0.5], points = 2 }}]", point.0);
    assert_eq!(report(&warped_mesh(&line), B, &[]).lines[0].points[0].h, probed.probes[0].h);
}

#[test]
fn the_flux_of_a_uniform_field_is_its_normal_component_times_the_area() {
    for normal in 0..3 {
        let mut max = [2.5; 3];
        max[normal] = 0.5;
        let found = &report(&warped_mesh(&section([0.5; 3], max)), B, &[]).sections[0];
        assert_scalar(found.flux, 4.0 * B[normal]);
        assert_scalar(found.mean_b, B[normal]);
    }
}

#[test]
fn a_section_counts_only_what_lies_within_the_device() {
    let mesh = meshed(model(&format!("{HALF_BOX}{}", section([-1.0, 0.0, 1.0], [7.0, 3.0, 1.0]))));
    let report = evaluated(&mesh, ALONG_Z, &[], &Statistics::default()).unwrap();
    assert_scalar(report.sections[0].flux, 9.0 * ALONG_Z[2]);
    assert!(report.warnings[0].contains("only 37.5 %"));
}

#[test]
fn a_block_of_air_feels_nothing_in_a_uniform_field() {
    let report = report(&warped_mesh(&force_on("block")), B, &[]);
    let pressure = B.dot(B) / (2.0 * MU_0);
    assert_near(report.forces["block"] / pressure, Vec3::ZERO, 1e-12);
    assert_near(report.torques["block"] / pressure, Vec3::ZERO, 1e-12);
}

const RING: &str = "coils.ring = { shape = 'circular', center = [0, 1.5, 2], axis = [0, 1, 0], inner_radius = 0.5, \
                    outer_radius = 1, height = 1, turns = 10, current = 2 }\n";

#[test]
fn half_a_coil_in_a_uniform_field_gives_the_torque_of_the_whole_moment() {
    let report = report(&meshed(model(&format!("{HALF_BOX}{RING}{}", force_on("ring")))), ALONG_Z, &[]);
    // m = N I π (a² + a b + b²) / 3, and T = m × B. The quadrature only samples the winding's round edges.
    let moment = Vec3::axis(1) * (20.0 * PI * (0.25 + 0.5 + 1.0) / 3.0);
    let torque = moment.cross(ALONG_Z);
    assert_near(report.torques["ring"], torque, 0.01 * torque.norm());
    assert_near(report.forces["ring"], Vec3::ZERO, 0.01 * torque.norm());
}

#[test]
fn a_mirror_doubles_energy_linkage_and_inductance_but_not_the_volume() {
    // Beside a Neumann wall, linkages are those of the mesh as they stand.
    let mesh = meshed(model(&format!("{HALF_BOX}{RING}outputs.inductance = true\nboundary.ymax = 'neumann'")));
    let stored = Statistics { flux_linkage: vec![3.0], inductance: vec![vec![5.0]], ..Statistics::default() };
    let report = evaluated(&mesh, ALONG_Z, &[], &stored).unwrap();
    assert_scalar(report.volume, 24.0);
    assert_scalar(report.energy, 48.0 * ALONG_Z.dot(ALONG_Z) / (2.0 * MU_0));
    assert_eq!((report.flux_linkage, report.inductance), (vec![6.0], vec![vec![10.0]]));
}

#[test]
fn the_points_of_a_case_in_millimetres_are_reported_in_metres() {
    let mesh = meshed(model(
        "geometry = { unit = 'mm', air = { min = [0, 0, 0], max = [2000, 2000, 2000] } }
         outputs.probes = [[500, 500, 500]]
         outputs.lines = [{ name = 'edge', from = [0, 0, 0], to = [1000, 0, 0], points = 2 }]",
    ));
    let report = evaluated(&mesh, B, &[Vec3([1.5; 3])], &Statistics::default()).unwrap();
    let points: Vec<Vec3> = report.probes.iter().chain(&report.lines[0].points).map(|probe| probe.point).collect();
    assert_eq!(points, [Vec3([0.5; 3]), Vec3([1.5; 3]), Vec3::ZERO, Vec3::axis(0)]);
}
