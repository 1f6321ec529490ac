//! Seeded damage to every reader's input ends in a result or a message: no panic, no hang, no huge allocation.

use crate::files::{KINDS, consumer};
use crate::shell::*;
use cotree::formats::{Kind, Output};
use fastrand::Rng;

const WORDS: [&str; 16] = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "0.5",
    "1e308",
    "-1e-320",
    "nan",
    "99999999999",
    "4294967295",
    "1e30",
    "",
    "\"",
    "<",
    "\n",
];

fn rounds() -> u64 {
    std::env::var("MUTATIONS").map_or(120, |count| count.parse().unwrap())
}

fn mutated(sample: &[u8], seed: u64) -> Vec<u8> {
    let (mut random, mut bytes) = (Rng::with_seed(seed), sample.to_vec());
    for _ in 0..random.usize(1..3) {
        let (at, is_numeric) = (random.usize(..bytes.len()), |byte: &u8| byte.is_ascii_digit() || *byte == b'.');
        let start = at + bytes[at..].iter().position(is_numeric).unwrap_or(0);
        let (word, span) = (
            start..start + bytes[start..].iter().take_while(|byte| is_numeric(byte)).count(),
            at..bytes.len().min(at + random.usize(1..40)),
        );
        match random.usize(..10) {
            0 => bytes.truncate(at + 1),
            1 => bytes[at] ^= 1 << random.usize(..8),
            2 => bytes[span].iter_mut().take(8).for_each(|byte| *byte = 255),
            3 => drop(bytes.splice(at..at, bytes[span].to_vec())),
            4 => drop(bytes.splice(span, [b' '])),
            _ => drop(bytes.splice(word, WORDS[random.usize(..WORDS.len())].bytes())),
        }
    }
    bytes
}

/// Returns whether the input was refused.
fn survives(shell: &Shell, script: &str, what: &str) -> bool {
    let done = shell.run(&format!("# {what}\nulimit -t 30 -v 3000000; {}", script.replace(" -o ", " --threads 2 -o ")));
    assert!(
        [0, 2, 3].contains(&done.status) && (done.status == 0 || !done.stderr.is_empty()),
        "{what}: status {}\n{}",
        done.status,
        done.stderr
    );
    done.status != 0
}

fn damage(shell: &Shell, sample: &str, name: &str, script: &str) {
    let bytes = shell.bytes(sample);
    let refused = (0..rounds())
        .filter(|&seed| survives(shell.write(name, mutated(&bytes, seed)), script, &format!("{sample}, seed {seed}")))
        .count();
    assert!(refused > 0, "no damage to {sample} was noticed");
    shell.write(name, bytes);
}

#[test]
fn geometry_readers_survive() {
    for sample in [
        "examples/bend.txt",
        "examples/bar.msh",
        "samples/bar-2.2-order-2.msh",
        "samples/bar-2.2-binary.msh",
        "samples/bar-4.1-binary-order-3.msh",
    ] {
        damage(&Shell::new(), sample, "x", "mesh-gen x -o m");
    }
    damage(&Shell::new(), "examples/section.xml", "x", "mesh-gen x --revolve 360 -o m");
}

#[test]
fn case_and_curve_readers_survive() {
    let shell = Shell::new();
    shell.ok("cp examples/sweep/steel.csv .");
    for sample in ["examples/sweep/c-core.toml", "examples/pot-core.toml"] {
        damage(&shell, sample, "x.toml", "mesh-gen x.toml -o m");
    }
    let pipeline = "| assemble | tree-gauge | select-primal | ieti-solve | postproc";
    damage(&shell, "formats/v1/case.toml", "x.toml", &format!("mesh-gen x.toml {pipeline}"));
    damage(
        &shell,
        "examples/sweep/steel.csv",
        "x",
        &format!("mesh-gen formats/v1/case.toml --set regions.domain.bh_curve=x {pipeline}"),
    );
}

#[test]
fn importers_and_the_plotter_survive() {
    let shell = Shell::new();
    shell
        .stages("a", "examples/bend.txt --degree 1 --subdivisions 2", "--manufactured")
        .ok("ieti-inspect export a.* --to d");
    for (file, kind) in [
        ("tree.csv", "tree"),
        ("classes.csv", "primal"),
        ("system.json", "system"),
        ("system/patch-1.matrix.mtx", "system"),
        ("solution/patch-2.mtx", "solution"),
    ] {
        damage(
            &shell,
            &format!("d/{file}"),
            &format!("d/{file}"),
            &format!("ieti-inspect import a.mesh --from d -o x.{kind}"),
        );
    }
    for axes in ["", "--log xy"] {
        damage(
            shell.write("t", "a,b\n1,2\n2,3.5\n4,9\n"),
            "t",
            "x",
            &format!("ieti-inspect plot x --x a --y b {axes} -o p"),
        );
    }
}

/// Another program may write sound checksums round unsound content.
#[test]
fn stages_survive_sections_with_forged_checksums() {
    let shell = Shell::new();
    shell.stages("a", "hollow-cylinder --patches 3 --degree 1 --subdivisions 2 --dirichlet inner", "--manufactured");
    for (name, kind) in KINDS.into_iter().zip(Kind::ALL) {
        let (bytes, mut records) = (shell.bytes(&format!("a.{name}")), Vec::new());
        let mut rest = &bytes[88..];
        while rest.len() > 16 {
            let length = usize::from_le_bytes(rest[..8].try_into().unwrap());
            records.push(rest[16..16 + length].to_vec());
            rest = &rest[24 + length..];
        }
        for seed in 0..rounds() {
            let (mut random, mut records) = (Rng::with_seed(seed), records.clone());
            let record =
                random.choice(records.iter_mut().filter(|record| !record.is_empty()).collect::<Vec<_>>()).unwrap();
            *random.choice(record).unwrap() = [0, 1, 2, 3, 64, 255][random.usize(..6)];
            let mut writer = Output::open(Some(&shell.path("x"))).unwrap().begin(kind, &[], records.len()).unwrap();
            records.iter().for_each(|record| writer.record(record).unwrap());
            writer.finish().unwrap();
            let script = if kind == Kind::Mesh {
                "assemble x --manufactured | tree-gauge | select-primal | ieti-solve | postproc"
            } else {
                consumer(name)
            };
            survives(&shell, script, &format!("{name}, seed {seed}"));
        }
    }
}
