//! BH tables as people have them: any separator, either column order, units in the header.
//!
//! The `lines` of the table are given a `reading` in each likely `dialect`, with the help of its `header`. The table is
//! taken only if all the readings that give a magnetic material's curve give the same one.

pub(crate) mod dialect;
mod header;
mod labels;
pub(crate) mod lines;
mod reading;
mod units;

use cotree_model::material::bh_curve::Point;
use cotree_support::text::read_text;
use cotree_support::{Reporter, Result, refuse};
use dialect::Dialect;
use reading::{Row, points_of, read_as};
use std::path::Path;

/// Room for a whole FEMM model around the table.
const MAX_BYTES: u64 = 16 << 20;

/// The rising points of a file.
pub fn read(path: &Path, reporter: &Reporter) -> Result<Vec<Point>> {
    let text = read_text(path, MAX_BYTES)?;
    let rows = rising_rows(&text, reporter).map_err(|error| error.at(path.display()))?;
    Ok(points_of(&rows))
}

fn rising_rows(text: &str, reporter: &Reporter) -> Result<Vec<Row>> {
    let lines = lines::table_lines(text, reporter)?;
    let mut readings: Vec<Result<Vec<Row>>> =
        Dialect::likeliest(&lines).into_iter().map(|dialect| read_as(&lines, dialect)).collect();

    // If no reading succeeds, the first one's refusal is told.
    let chosen = readings.iter().position(Result::is_ok).unwrap_or(0);
    let rows = readings.remove(chosen)?;
    for rival in readings.iter().flatten() {
        if let Some((row, _)) = rows.iter().zip(rival).find(|(row, rival_row)| row != rival_row) {
            refuse!(
                "line {}: the mark in a number may be a decimal one or group thousands; \
                 write the numbers without groups",
                row.line
            );
        }
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cotree_model::MU_0;

    #[test]
    fn every_layout_gives_the_same_curve() {
        let oersted = |h: f64| h * 4.0 * std::f64::consts::PI / 1000.0;
        for text in [
            "0.5,100\n1.5,2500\n".to_owned(),
            "100 0.5\n2500\t1.5".into(),
            "H-B Curve\n2\n0.5\t100\t\n\n1.5\t2500\nEnd".into(),
            "B-H curve of 1010 steel\nH (kA/m);B (T)\n0,1;0,5\n2,5;1,5\n".into(),
            "0,5\t100\n1,5\t2.500\n".into(),
            "\"H (A_per_meter)\" \t\"B (tesla)\"\n100 \t0.5\n2500 \t1.5\n".into(),
            "B_mT,H_A_per_m\n500,100\n1500,\"2,500\"\n".into(),
            "\"0,5\",100\n\"1,5\",2500\n".into(),
            "H;B;note\n100;0,5;knee\n2500;1,5;\n".into(),
            "B (T),H (kA\u{b7}m\u{207b}\u{b9})\n0.5,0.1\n1.5,2.5".into(),
            "B T,H kA.m-1\n0.5,0.1\n1.5,2.5".into(),
            "B-mT,H-A/cm\n500,1\n1500,25".into(),
            "B\u{ff08}T\u{ff09}\u{ff0c}H\u{3010}kA\u{ff0f}m\u{3011}\n0.5,0.1\n1.5,2.5".into(),
            "Applied field kA m-1;Flux density\n0.1;0.5\n2.5;1.5".into(),
            "Magnetic field (mT),Magnetic field (A/m)\n500,100\n1500,2500".into(),
            "H_iron,B_iron\n100,0.5\n2500,1.5".into(),
            "B (T),B (G),H (A/m)\n0.5,5000,100\n1.5,15000,2500".into(),
            "<BeginBlock>\n<H_c> = 9e5\n<BHPoints> = 0\n<BeginBlock>\n<H_c> = 0\n<BHPoints> = 2\n0.5 100\n1.5 2500"
                .into(),
            format!("B,H \u{d6}rsted\n0.5,{}\n1.5,{}", oersted(100.0), oersted(2500.0)),
            "B_T,H_kApm\n0.5,0.1\n1.5,2.5".into(),
            "B (kilogausses),H (AT/cm)\n5,1\n15,25".into(),
            "# Units: H in kA/m, B in T\nH,B\n0.1,0.5\n2.5,1.5".into(),
            "B,H\n# a sample of 0.5 kg, with H and B measured at 20 C\n0.5,0.1\n1.5,2.5\nNote: H in kA/m".into(),
            "H (A/m),J (T),B (T)\n100,0.4999,0.5\n2500,1.497,1.5".into(),
            format!("H;J\n100;{}\n2500;{}", 0.5 - 100.0 * MU_0, 1.5 - 2500.0 * MU_0),
            "H (A/m)\tB (T)\tmu_r\n100\t0,5\t#DIV/0!\n2 500\t1,5\t477".into(),
            "0.35 mm M270\n,B,H\n0,.5,100 % knee\n1,1.5,2500".into(),
            "no,H,mu_r,B\n1,100,3979,0.5\n2,2500,477,1.5\n".into(),
            "B,H\nT,A/cm\n1.5, 25\n0.5, 1\n".into(),
            "<BHPoints> = 0\n<EndBlock>\n<BHPoints> = 2\n 0.5\t100\n 1.5\t2500\n<EndBlock>\n1 2 3".into(),
            format!("# H [Oe], B [gauss]\n{}, 5000\n{}, 15000\n", oersted(100.0), oersted(2500.0)),
        ] {
            let rows = rising_rows(&text, &Reporter::quiet()).unwrap_or_else(|error| panic!("{text}: {error}"));
            let close = |point: Point, b: f64, h: f64| (point.b / b - 1.0).abs() + (point.h / h - 1.0).abs() < 1e-12;
            assert!(
                rows.len() == 2 && close(rows[0].point, 0.5, 100.0) && close(rows[1].point, 1.5, 2500.0),
                "{text}: {rows:?}"
            );
        }
    }

    #[test]
    fn a_doubtful_table_is_refused_with_its_line() {
        for (text, words) in [
            ("title\n0.5,0.1\n1.5,2.5\n", "line 2: the column order is ambiguous"),
            ("0.5,100\n1.5,2500\n1.4,3000\n", "line 3: the curve falls"),
            ("0.5,100\n1.0,n/a\n1.5,2500\n", "line 2"),
            ("0.5,100\n1.0,200\n1.5\n", "line 3"),
            ("H,B\n-900000,0\n0,1.2\n", "line 2: B and H must not be negative"),
            ("H,B\n0.5,100\n1.5,2500\n", "line 2: read as the header says"),
            ("B (T),H (10^3 A/m)\n0.5,0.1\n1.5,2.5", "line 1: the unit"),
            ("# converted from oersted\n0.5,100\n1.5,2500", "line 1: `oersted` may or may not"),
            ("B (T),mu_r\n0.1,1000\n0.3,2500", "line 1: the table must have"),
            ("B,H\n0.5,100\n1.5,2500\n*2.0,40000", "line 4"),
            ("B;H\n1;2.500\n2;40.000", "line 2: the mark"),
            ("B,H gilberts\n0.5,100\n1.5,2500", "line 1: the unit `gilberts`"),
            ("B (T),Ps W/lb\n0.5,3\n1.5,25", "line 1: the table must have"),
            ("H,B,B\n100,0.5,0.4\n2500,1.5,1.4", "line 1: the table has several columns of B"),
            ("<BeginBlock>\n<H_c> = 5e4\n<BHPoints> = 1\n0.5 100", "line 2: this FEMM material is a magnet"),
            ("B [T],H [A/ft]\n0.5,100\n", "line 1: the unit"),
            ("# H in kA/m\n# H in Oe\n0.5,100\n", "lines 1 and 2 give H in different units"),
            ("<BHPoints> = 1\n0.5 100\n<BHPoints> = 1\n0.6 100", "lines 1 and 3 both begin"),
        ] {
            let message = rising_rows(text, &Reporter::quiet()).unwrap_err().message;
            assert!(message.contains(words), "{text}: {message}");
        }
    }
}
