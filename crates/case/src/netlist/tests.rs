use crate::document::Document;
use cotree_model::Model;
use cotree_support::{Reporter, Result};

const TRANSIENT: &str = "transient.times = [1]";

/// The netlist begins in line 6 of the case.
fn compiled(analysis: &str, netlist: &str) -> Result<Model> {
    let case = format!(
        "{analysis}\nparameters.load = 8\ncoils.main = {{ region = 'ring', nodes = ['b', 0] }}\n[circuit]\nnetlist = '''\n{netlist}\n'''"
    );
    Document::from_text("c.toml", &case)?.check(&Reporter::quiet())
}

#[test]
fn a_netlist_as_ltspice_or_kicad_saves_it_reads_like_a_clean_one() {
    let clean = "V1 in 0 SIN(0 10 50)\nD1 in a D\nC1 a 0 0.5 IC=3\nR1 a b 8";
    let ltspice = "* C:\\Users\\x\\drive.asc\r\nV1 IN 0 SINE(0 10 50) AC 1 Rser=0\r\nD1 IN A D\r\nC1 A 0 500m V=50 mfg=\"Some Maker\" ic = 3\r\n\
                   R1 A B {LOAD} tol=1 ; the load\r\n.model D D\r\n.lib C:\\lib\\cmp\\standard.dio\r\n.tran 1\r\n.backanno\r\n.end\r\nQ1 x";
    let kicad = ".title KiCad schematic\n.save all\nV1 /in GND DC 0 SIN( 0 10\n* a comment\n+ 50 0 0 0 )\nD1 /in Net-_D1-K_ __D1\n\
                 C1 Net-_D1-K_ GND 0.5 IC=3\nR1 Net-_D1-K_ b 8R\n.model __D1 D(is=10f)\n.END";
    let titled = format!("Rectifier for 10 V\n{clean}");
    let expected = compiled(TRANSIENT, clean).unwrap().circuit.unwrap().branches;
    for saved in [ltspice, kicad, &titled] {
        let model = compiled(TRANSIENT, saved).unwrap();
        assert_eq!(format!("{:.9?}", model.circuit.unwrap().branches), format!("{expected:.9?}"));
        assert!(model.warnings.is_empty(), "{:?}", model.warnings);
    }
}

#[test]
fn a_fault_is_refused_with_its_name_and_its_line() {
    for (analysis, netlist, words) in [
        (TRANSIENT, "V1 b 0 1\nV2 b 0 2", "line 7, circuit.netlist: `V2` closes a loop of voltage sources"),
        (TRANSIENT, "V1 b 0 1\nR1 x y 1\nR2 x y 1", "line 8, circuit.netlist: node `x` of `R2` floats"),
        (TRANSIENT, "V1 b 0 1\nR1 b typo 1", "node `typo` of `R1` floats"),
        (
            TRANSIENT,
            "Q1 b 0 0 npn\nV1 b 0 1",
            "line 6, circuit.netlist: in `Q1 b 0 0 npn`, the element `Q1` is unknown",
        ),
        (TRANSIENT, "V1 b 0 1\n.include other.cir", "reads no other files"),
        (TRANSIENT, "V1 b 0 1\nD1 b 0 1N4148", "the model `1N4148` is not in the netlist"),
        (TRANSIENT, "V1 b 0 1\nR1 b 0 {t}", "only the value of a source"),
        (TRANSIENT, "V1 b 0 1\nR1 b 0 -2", "must be positive"),
        (TRANSIENT, "V1 b 0 1\nL1 b 0 1m Rpar=5", "RPAR is unknown"),
        (TRANSIENT, "V1 b 0 V=10", "V is unknown"),
        (TRANSIENT, "V1 b 0 PWL(0 0 1 1) r=0", "R is unknown"),
        (TRANSIENT, "V1 b 0 1\nR1 b 0 R2", "`R2` is no finite number"),
        (TRANSIENT, "Charger for b coil\nV1 b 0 1", "If this line is a title"),
        ("periodic.frequency = 50", "V1 b 0 PWL(0 0 30m 1)", "after the end of the period"),
        (TRANSIENT, "V1 b 0 1\nv1 b 0 1", "is called `v1` already"),
        (TRANSIENT, "V1 b 0 PULSE(0 1 0 1 1 1 2)", "longer than its period"),
        ("", "V1 b 0 1", "line 3, coils.main.nodes: no resistance limits the direct current in `main`"),
        ("harmonic.frequency = 50", "V1 b 0 AC 1\nD1 b 0", "use `[periodic]`"),
        ("periodic.frequency = 50", "V1 b 0 SIN(0 1 60)", "a whole number of times"),
    ] {
        let message = compiled(analysis, netlist).unwrap_err().message;
        assert!(message.contains(words), "{netlist}: {message}");
    }
}

#[test]
fn a_burst_comes_once_in_each_period() {
    let model = compiled("periodic.frequency = 1", "V1 a 0 PULSE(0 1 0 0 0 50m 100m 3)\nR1 a b 1").unwrap();
    let circuit = model.circuit.unwrap();
    let course = circuit.branches[1].source().unwrap().course().unwrap();
    assert_eq!([0.02, 0.22, 0.32, 0.92].map(|time| course.at(time)), [1.0, 1.0, 0.0, 0.0]);
}

#[test]
fn no_damage_to_a_netlist_makes_the_reader_panic() {
    let sound = ".param k={2*load}\nV1 a 0 PULSE(0 5 1u 1n 1n 2\u{b5} 5u) AC 1\nS1 a b a 0 sw\n.model sw SW(VT=1 RON='k/1e+3')\nI1 0 b PWL(0,0 1m,4k7)";
    let letters = Vec::from_iter(sound.chars());
    let mut random = fastrand::Rng::with_seed(1);
    let is_read = |_: &usize| {
        let mut damaged = letters.clone();
        for _ in 0..2 {
            damaged[random.usize(..letters.len())] = letters[random.usize(..letters.len())];
        }
        compiled(TRANSIENT, &String::from_iter(damaged)).is_ok()
    };
    assert!((1..1000).contains(&(0..1000).filter(is_read).count()));
}
