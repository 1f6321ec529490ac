//! Drawings against the areas that geometry gives them.

use super::*;
use crate::drawn::plane::angle_between;
use fastrand::Rng;
use std::f64::consts::PI;

/// Each section is its name and then pairs of a code and a value, all parted by spaces.
fn file(sections: &[(&str, &str)]) -> Vec<u8> {
    let words: String =
        sections.iter().map(|(name, content)| format!("0 SECTION 2 {name} {content} 0 ENDSEC ")).collect();
    words.split_whitespace().chain(["0", "EOF"]).flat_map(|word| [word, "\n"]).collect::<String>().into_bytes()
}

fn entities(content: &str) -> Vec<u8> {
    file(&[("ENTITIES", content)])
}

fn line([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> String {
    format!(" 0 LINE 10 {x0} 20 {y0} 11 {x1} 21 {y1} ")
}

/// A closed polygon of separate lines.
fn lines(corners: &[[f64; 2]]) -> String {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| line(from, to)).collect()
}

fn rectangle([left, bottom]: [f64; 2], [right, top]: [f64; 2]) -> String {
    format!(" 0 LWPOLYLINE 70 1 10 {left} 20 {bottom} 10 {right} 20 {bottom} 10 {right} 20 {top} 10 {left} 20 {top} ")
}

fn circle(x: f64, radius: f64) -> String {
    format!(" 0 CIRCLE 10 {x} 20 0 40 {radius} ")
}

/// A square of 400, and more.
fn plate_with(more: &str) -> String {
    rectangle([-10.0; 2], [10.0; 2]) + more
}

/// The outline and the remarks.
fn read_at(level: usize, bytes: &[u8], keys: &str) -> Result<(Outline, String)> {
    let part = format!("[[geometry.parts]]\nregion = 'a'\nz = [0, 1]\n[geometry.parts.dxf]\nfile = ''\n{keys}");
    let model = cotree_case::samples::model(&format!("geometry.air = 'open'\n{part}"));
    let cotree_model::Form::Extruded { profile: cotree_model::Profile::Dxf(source), .. } =
        &model.geometry.parts[0].form
    else {
        panic!("the part is a drawing")
    };
    let mut remarks = Remarks::default();
    let outline = DxfReader { source, unit: Unit::Mm, level, reporter: &Reporter::quiet() }.read(bytes, &mut remarks);
    let outline = outline.map_err(|error| with_remarks(error, &remarks))?;
    Ok((outline, remarks.sentences().collect()))
}

fn area(outline: &Outline) -> f64 {
    outline.thickness() * outline.edges().map(Edge::length).sum::<f64>() / 3.0
}

/// With an empty `remark` there must be none.
#[track_caller]
fn assert_reads(bytes: &[u8], keys: &str, expected: f64, share: f64, remark: &str) {
    let (outline, remarks) = read_at(3, bytes, keys).unwrap();
    assert!((area(&outline) / expected - 1.0).abs() <= share, "{} is not {expected}; {remarks}", area(&outline));
    assert!(remarks.contains(remark) && remarks.is_empty() == remark.is_empty(), "`{remarks}` is not `{remark}`");
}

#[track_caller]
fn assert_exact(bytes: &[u8], keys: &str, expected: f64, remark: &str) {
    assert_reads(bytes, keys, expected, 1e-9, remark);
}

#[track_caller]
fn assert_refused(bytes: &[u8], keys: &str, words: &[&str]) {
    let message = read_at(3, bytes, keys).unwrap_err().message;
    words.iter().for_each(|word| assert!(message.contains(word), "`{message}` lacks `{word}`"));
}

#[test]
fn a_thin_wall_stays_and_a_copy_counts_once() {
    let ring = |inner: f64| entities(&(circle(0.0, 50.0) + &circle(0.0, inner)));
    assert_exact(&ring(49.98), "", PI * 0.02 * 99.98, "");
    assert_exact(&ring(49.98), "inside = [0, 49.99]", PI * 0.02 * 99.98, "");
    assert_exact(&ring(49.995), "", PI * 0.005 * 99.995, "thin wall");
    assert_exact(&ring(49.999), "", PI * 2500.0, "taken for one");
    assert_exact(&ring(50.0), "", PI * 2500.0, "");
    assert_exact(&entities(&(circle(0.0, 50.0) + &circle(0.01, 50.0))), "", PI * 2500.0, "0.01 apart");

    let square = |half: f64| lines(&[[-half, -half], [half, -half], [half, half], [-half, half]]);
    assert_exact(&entities(&(square(50.0) + &square(49.98))), "", 4.0 * 0.02 * 99.98, "");
}

#[test]
fn a_thin_wall_between_unlike_smooth_curves_stays_open_at_level_one() {
    let inner = "0 ELLIPSE 10 0 20 0 11 59.98 21 0 40 0.3";
    let outer = "0 ELLIPSE 10 0 20 0 11 60 21 0 40 0.3002 41 0.4 42 6.683185307179586";
    let (outline, remarks) = read_at(1, &entities(&format!("{inner} {outer}")), "").unwrap();
    let expected = PI * (3600.0 * 0.3002 - 59.98 * 59.98 * 0.3);
    assert!((area(&outline) / expected - 1.0).abs() < 0.25 && remarks.is_empty(), "{} {remarks}", area(&outline));
}

#[test]
fn short_lines_and_narrow_slits_stay_also_where_ends_miss() {
    // A slit of 0.01 and a chamfer of 0.01, in a square of 100.
    let corners =
        [[0.0, 0.0], [100.0, 0.0], [100.0, 50.0], [20.0, 50.0], [20.0, 50.01], [100.0, 50.01], [100.0, 99.99]];
    let corners = [&corners[..], &[[99.99, 100.0], [0.0, 100.0]]].concat();
    let expected = 1e4 - 0.8 - 0.5e-4;
    let short_of = |from: [f64; 2], to: [f64; 2]| {
        let end = point(to) - (point(to) - point(from)).unit() * 0.002;
        line(from, [end[0], end[1]])
    };
    let sloppy: String = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&a, &b)| short_of(a, b)).collect();
    for keys in ["", "inside = [5, 5]"] {
        assert_exact(&entities(&lines(&corners)), keys, expected, "");
        assert_exact(&entities(&sloppy), keys, expected, "miss by 0.002");
    }
}

#[test]
fn overlaps_overshoots_and_stretches_that_are_traced_twice_close() {
    let triangle = lines(&[[0.0, 0.0], [40.0, 0.0], [0.0, 30.0]]);
    assert_exact(&entities(&(triangle.clone() + &line([10.0, 0.0], [25.0, 0.0]))), "", 600.0, "");
    assert_exact(&entities(&(triangle.clone() + &line([40.0, 0.0], [40.01, 0.0]))), "", 600.0, "joined");
    assert_exact(&entities(&(triangle.clone() + &line([9.0, 9.0], [9.01, 9.0]))), "", 600.0, "(9");
    let again = line([40.0, 0.0], [0.004, 0.004]) + &line([0.004, 0.004], [0.0, 30.0]);
    assert_exact(&entities(&(triangle + &again)), "", 600.0, "taken for one");
}

#[test]
fn loops_may_touch_but_not_overlap() {
    let beside = |left: f64| entities(&plate_with(&rectangle([left, -10.0], [20.0, 10.0])));
    assert_exact(&entities(&plate_with(&rectangle([10.0, -5.0], [20.0, 5.0]))), "", 500.0, "");
    assert_refused(&beside(5.0), "", &["crosses", "`inside"]);
    assert_exact(&beside(5.0), "inside = [7, 0]", 100.0, "");
}

#[test]
fn what_is_hidden_is_left_out_and_told() {
    let tables =
        "0 LAYER 2 Frozen 70 1 0 LAYER 2 Off 62 -7 0 LAYER 2 Axes 6 MITTE 0 LTYPE 2 Mitte 49 9 49 -1 49 1 49 -1";
    let blocks = "0 BLOCK 2 own 0 CIRCLE 8 cut 10 0 20 0 40 2 0 ENDBLK 0 BLOCK 2 heir 0 CIRCLE 6 BYBLOCK 10 0 20 0 40 2 0 ENDBLK";
    let with = |more: &str| file(&[("TABLES", tables), ("BLOCKS", blocks), ("ENTITIES", &plate_with(more))]);
    let hole = |groups: &str| with(&(circle(0.0, 2.0) + groups));
    let holed = 400.0 - 4.0 * PI;
    for (bytes, expected, remark) in [
        (hole("60 1"), 400.0, "invisible"),
        (hole("67 1"), 400.0, ""),
        (hole("8 FROZEN"), 400.0, "frozen or off"),
        (hole("8 off"), 400.0, "frozen or off"),
        (hole("8 axes"), 400.0, "centre line"),
        (hole("6 Center2"), 400.0, "centre line"),
        (hole("6 HIDDEN"), holed, "dashed"),
        (with("0 INSERT 2 OWN 60 1"), 400.0, "invisible"),
        (with("0 INSERT 2 own 8 frozen"), 400.0, "inserted on a frozen"),
        (with("0 INSERT 2 own 8 off"), holed, ""),
        (with("0 INSERT 2 heir 8 off"), 400.0, "frozen or off"),
        (with("0 INSERT 2 heir 6 mitte"), 400.0, "centre line"),
    ] {
        assert_exact(&bytes, "", expected, remark);
    }
    assert_exact(&hole("8 frozen"), "layer = ['0', 'frozen']", holed, "is read because");
    assert_exact(&hole("8 axes"), "layer = ['0', 'axes']", holed, "");
    assert_exact(&hole("8 frozen"), "layer = '0'", 400.0, "");
    assert_refused(&hole("8 bore"), "layer = ['0', 'bor']", &["`bor` has no outline", "nearest is `bore`"]);
    let half = "0 ARC 10 0 20 0 40 2 50 -90 51 90 0 LINE 6 CENTER 10 0 20 -2 11 0 21 2";
    assert_exact(&entities(half), "", 2.0 * PI, "nothing closes without it");
}

#[test]
fn what_cannot_be_read_is_told() {
    let hatch = |radius: f64| format!("0 HATCH 91 1 92 1 93 1 72 2 10 0 20 0 40 {radius} 50 0 51 360 73 1 75 0");
    for (more, remark) in [
        ("0 REGION", "ACIS"),
        ("0 MLINE", "MLINE"),
        ("0 POLYLINE 70 64 0 VERTEX 10 0 20 0 0 SEQEND", "does not read"),
        ("0 XLINE 10 0 20 0 11 1 21 0", "construction"),
        ("0 INSERT 2 bore", "`bore` is not in this file"),
        ("0 ARC 10 0 20 0 40 5 50 70 51 70", "no length"),
        ("0 CIRCLE 10 0 20 0 40 1e-5", "too small"),
        ("43 0.3", "width"),
        (&hatch(3.0), "HATCH"),
        (&hatch(10.0), ""),
        ("0 MTEXT 10 0 20 0 1 N42 0 DIMENSION 2 *D1", ""),
    ] {
        assert_exact(&entities(&plate_with(more)), "", 400.0, remark);
    }
    assert_refused(&entities(&hatch(3.0)), "layer = '0'", &["no outline", "HATCH"]);
    assert_refused(&entities(&plate_with("0 CIRCLE 10 0 20 0 40 2,5")), "", &["line 32", "`2,5`"]);
    assert_refused(&entities(&plate_with("48 0,5")), "", &["`0,5`", "decimal point"]);
    assert_refused(&entities("0 LWPOLYLINE 70 1 10 0 20 0 10 1 10 1 20 1"), "", &["lacks"]);
    assert_refused(&entities(&plate_with(&(circle(0.0, 2.0) + "210 0.6 220 0 230 0.8"))), "", &["xy plane"]);
    assert_refused(&entities(&plate_with(""))[..60], "", &["breaks off"]);
}

#[test]
fn entities_are_read_as_the_reference_defines_them() {
    let donut = "0 POLYLINE 70 1 40 2 41 2 0 VERTEX 10 -5 20 0 42 1 0 VERTEX 10 5 20 0 42 1 0 SEQEND";
    assert_exact(&entities(donut), "", PI * (36.0 - 16.0), "ring");
    // Three quarters of a disc.
    let bulge = (0.375 * PI).tan();
    assert_exact(&entities(&format!("0 LWPOLYLINE 70 1 10 0 20 0 10 2 20 0 42 {bulge} 10 0 20 -2")), "", 3.0 * PI, "");
    assert_exact(&entities("0 ARC 10 0 20 0 40 2 50 30 51 390"), "", 4.0 * PI, "");
    assert_reads(&entities("0 ELLIPSE 10 0 20 0 11 3 21 4 40 0.4 41 0 42 6.2832"), "", 10.0 * PI, 1e-4, "");
    assert_exact(&entities(&plate_with(&(circle(0.0, 1.0) + "30 5"))), "", 400.0 - PI, "z = 0 to 5");
    // Archimedes: a parabola's segment is two thirds of its box.
    let parabola = "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 10 0 20 0 10 3 20 8 10 6 20 0";
    assert_reads(&entities(&(line([0.0; 2], [6.0, 0.0]) + parabola)), "", 16.0, 1e-4, "");
    // x = 6 (3 t² − 2 t³) and y = 6 t (1 − t), so that ∫ y dx = 7.2.
    let arch = "0 SPLINE 71 3 12 0 22 2 13 0 23 -2 11 0 21 0 11 6 21 0";
    assert_reads(&entities(&(line([0.0; 2], [6.0, 0.0]) + arch)), "", 7.2, 1e-4, "");
    let on_a_circle = (0..24).map(|step| Vec3::axis(0).turned_about_z(15.0 * f64::from(step)));
    let fit_points: String = on_a_circle.map(|at| format!(" 11 {} 21 {}", at[0], at[1])).collect();
    assert_reads(&entities(&format!("0 SPLINE 70 1 {fit_points}")), "", PI, 1e-4, "");
}

#[test]
fn blocks_are_scaled_repeated_turned_and_mirrored_in_that_order() {
    // The upper half of a unit disc about the base point.
    let blocks = "0 BLOCK 2 half 10 7 20 7 0 LWPOLYLINE 70 1 10 6 20 7 10 8 20 7 42 1 0 ENDBLK
        0 BLOCK 2 row 0 INSERT 2 HALF 10 1 20 0 41 2 42 -1 50 90 70 2 44 10 0 ENDBLK";
    let bytes = file(&[("BLOCKS", blocks), ("ENTITIES", "0 INSERT 8 Cut 2 Row 10 20 20 0 210 0 220 0 230 -1")]);
    assert_reads(&bytes, "layer = 'cut'", 2.0 * PI, 1e-4, "");
    let (outline, _) = read_at(3, &bytes, "").unwrap();
    let holds = [[-21.9, 0.0], [-21.1, 11.9], [-20.9, 0.0], [21.5, 0.0]].map(|at| outline.contains(point(at)));
    assert_eq!(holds, [true, true, false, false]);

    let endless = "0 INSERT 2 empty 70 30000 71 30000";
    assert_refused(&file(&[("BLOCKS", "0 BLOCK 2 empty 0 ENDBLK"), ("ENTITIES", endless)]), "", &["entities"]);
}

#[test]
fn binary_and_reencoded_files_read_like_plain_ones() {
    for code_bytes in [1, 2] {
        let mut bytes = b"AutoCAD Binary DXF\r\n\x1a\0".to_vec();
        let [zero, radius] = [0.0, 3.0].map(f64::to_le_bytes);
        let groups: [(u8, &[u8]); 9] = [
            (0, b"SECTION\0"),
            (2, b"ENTITIES\0"),
            (0, b"CIRCLE\0"),
            (62, &[7, 0]),
            (10, &zero),
            (20, &zero),
            (40, &radius),
            (0, b"ENDSEC\0"),
            (0, b"EOF\0"),
        ];
        for (code, value) in groups {
            bytes.extend([code, 0][..code_bytes].iter().chain(value));
        }
        assert_exact(&bytes, "", 9.0 * PI, "");
    }
    let text = String::from_utf8(entities(&circle(0.0, 3.0))).unwrap();
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, text.replace('\n', "\r").into_bytes(), format!("\n999\nhello\n{text}\n\x1a").into_bytes()] {
        assert_exact(&bytes, "", 9.0 * PI, "");
    }
}

#[test]
fn the_arcs_of_an_ellipse_come_closer_at_every_level() {
    let bytes = entities("0 ELLIPSE 10 0 20 0 11 2 21 0 40 0.5");
    let stray = |level: usize| {
        let (outline, _) = read_at(level, &bytes, "").unwrap();
        let points = outline.edges().flat_map(|edge| [edge.at(0.2), edge.at(0.8)]);
        points.map(|at| ((0.5 * at[0]).hypot(at[1]) - 1.0).abs()).fold(0.0, f64::max)
    };
    let strays = [1, 2, 3, 4, 5].map(stray);
    assert!(strays.windows(2).all(|pair| pair[1] < 0.75 * pair[0]), "{strays:?}");
}

#[test]
fn a_face_has_its_islands_as_holes_and_no_dangling_ends() {
    let islands = circle(-5.0, 3.0) + &circle(-5.0, 1.0) + &circle(5.0, 2.0) + &line([7.0, 0.0], [10.0, 0.0]);
    let bytes = entities(&plate_with(&islands));
    assert_exact(&bytes, "inside = [0, 8]", 400.0 - 13.0 * PI, "");
    assert_exact(&bytes, "inside = [-3, 0]", 8.0 * PI, "");
    assert_exact(&bytes, "inside = [[0, 8], [-3, 0], [0, 9]]", 400.0 - 5.0 * PI, "");
    assert_refused(&bytes, "", &["does not close", "`inside"]);
    assert_refused(&bytes, "inside = [8, 0]", &["(8, 0)", "lies on a curve"]);
    assert_refused(&bytes, "inside = [80, 0]", &["no closed face", "(-10, -10) to (10, 10)"]);
    assert_refused(&bytes, "inside = []", &["empty"]);

    let leaky = entities(&plate_with(&line([0.0, -12.0], [0.0, 9.9])));
    assert_exact(&leaky, "inside = [5, 0]", 400.0, "ends at (0, 9.9), 0.1 from another");
}

#[test]
fn faces_end_where_curves_cross_touch_or_end_on_each_other() {
    let lens = 50.0 * 0.6_f64.acos() - 24.0;
    assert_exact(&entities(&(circle(0.0, 5.0) + &circle(6.0, 5.0))), "inside = [3, 0.1]", lens, "");
    assert_exact(&entities(&plate_with(&circle(0.0, 10.0))), "inside = [9, 9]", 100.0 - 25.0 * PI, "");
    assert_exact(&entities(&(circle(0.0, 4.0) + &circle(1.0, 3.0))), "inside = [-3, 0]", 7.0 * PI, "");
    // A chord cuts from an ellipse the same share as from a circle.
    let height = 4.0 * 0.64_f64.sqrt();
    let cut = entities(&(line([6.0, -height], [6.0, height]) + "0 ELLIPSE 10 0 20 0 11 10 21 0 40 0.4"));
    assert_reads(&cut, "inside = [8, 0]", 0.5 * lens * 40.0 / 25.0, 1e-4, "");
}

#[test]
fn a_fillet_that_rounding_pushes_through_its_lines_still_bounds_a_face_that_can_be_meshed() {
    let fillet = "0 ARC 10 9.7001 20 9.7001 40 0.3 50 0 51 90";
    let bytes = entities(&plate_with(fillet));
    let (outline, _) = read_at(1, &bytes, "inside = [9.99, 9.99]").unwrap();
    assert!((area(&outline) / (0.09 - 0.0225 * PI) - 1.0).abs() < 0.01);
    // The face is a triangle with two cusps. At neither may the outline turn by more than half a turn.
    let edges = &outline.loops[0];
    for (edge, next) in edges.iter().zip(edges.iter().cycle().skip(1)) {
        let opening = angle_between(next.start_direction(), edge.reversed().start_direction());
        assert!(!(-0.1..-1e-5).contains(&opening), "{opening}");
    }
}

/// A net of rings and spokes, each cut into random stretches that may overlap. Each end misses by up to `noise`.
fn polar_net(radii: &[f64], spokes: usize, noise: f64, random: &mut Rng) -> Vec<u8> {
    let stretches = |count: usize, random: &mut Rng| {
        let mut stretches = vec![[0, random.usize(1..count)]];
        while let Some(&[_, end]) = stretches.last().filter(|[_, end]| *end < count) {
            let start = end - usize::from(end > 1 && random.bool());
            stretches.push([start, random.usize(end + 1..=count)]);
        }
        stretches
    };
    let polar = |radius: f64, spoke: usize, random: &mut Rng| {
        let exact = point([radius, 0.0]).turned_about_z(spoke as f64 * 360.0 / spokes as f64);
        exact + point([noise * random.f64(), 0.0]).turned_about_z(360.0 * random.f64())
    };
    let mut records = Vec::new();
    for &radius in radii {
        for [from, to] in stretches(spokes, random) {
            // The ends of a wide arc would fix it poorly, so each stretch is a polyline with a vertex at each spoke.
            let bulge = (0.5 * PI / spokes as f64).tan();
            let vertices = (from..=to).map(|spoke| polar(radius, spoke, random));
            let vertices: String = vertices.map(|at| format!(" 10 {} 20 {} 42 {bulge}", at[0], at[1])).collect();
            records.push(format!(" 0 LWPOLYLINE {vertices}"));
        }
    }
    for spoke in 0..spokes {
        for ends in stretches(radii.len() - 1, random) {
            let [from, to] = ends.map(|ring| polar(radii[ring], spoke, random));
            records.push(line([from[0], from[1]], [to[0], to[1]]));
        }
    }
    random.shuffle(&mut records);
    entities(&records.concat())
}

#[test]
fn each_face_of_a_sloppy_polar_net_is_a_sector_of_a_ring() {
    let radii = [10.0, 20.0, 20.5, 35.0];
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let spokes = random.usize(3..9);
        let noise = 10.0_f64.powf(-6.0 + 4.0 * random.f64());
        let bytes = polar_net(&radii, spokes, noise, &mut random);
        for ring in radii.windows(2) {
            let degrees = (random.usize(..spokes) as f64 + 0.5) * 360.0 / spokes as f64;
            let inside = point([0.5 * (ring[0] + ring[1]), 0.0]).turned_about_z(degrees);
            let (outline, _) = read_at(1, &bytes, &format!("inside = [{}, {}]", inside[0], inside[1])).unwrap();
            let expected = PI * (ring[1].powi(2) - ring[0].powi(2)) / spokes as f64;
            // No point of the outline is further off than twice the noise.
            let bound = 2.0 * noise * outline.edges().map(Edge::length).sum::<f64>();
            assert!((area(&outline) - expected).abs() <= bound, "seed {seed}: {} is not {expected}", area(&outline));
        }
    }
}
