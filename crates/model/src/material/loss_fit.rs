//! A [law of core loss](super::core_loss) from a maker's table.
//!
//! Bertotti's law and Steinmetz's are both fitted to the relative errors, and the better one is taken. No such law meets a steel to 10 %, so
//! its value is multiplied by the ratio of table to law, which is interpolated between the rows. The law then only says how the loss
//! depends on the shape of the wave, and how it goes on beyond the table.

use super::core_loss::{CoreLoss, PowerLaw, bertotti};
use super::loss_table::LossTable;
use cotree_linalg::dense::least_squares;
use faer::Mat;

/// The peak of a sine in T, at a frequency in Hz, loses so many W/m³. All are positive.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub frequency: f64,
    pub peak: f64,
    pub loss: f64,
}

fn of_terms(terms: &[PowerLaw], row: &Row) -> f64 {
    terms.iter().map(|term| term.of_sine(row.frequency, row.peak)).sum()
}

fn errors(terms: &[PowerLaw], rows: &[Row]) -> [f64; 2] {
    let shares = || rows.iter().map(|row| (of_terms(terms, row) / row.loss - 1.0).abs());
    [(shares().map(|share| share * share).sum::<f64>() / rows.len() as f64).sqrt(), shares().fold(0.0, f64::max)]
}

/// `ln p = ln k + α ln f + β ln B`. Nothing, unless the rows fix exponents that a material could have.
fn steinmetz(rows: &[Row]) -> Option<Vec<PowerLaw>> {
    let matrix =
        Mat::from_fn(rows.len(), 3, |row, column| [1.0, rows[row].frequency.ln(), rows[row].peak.ln()][column]);
    let fitted = least_squares(matrix.as_ref(), Mat::from_fn(rows.len(), 1, |row, _| rows[row].loss.ln()).as_ref());
    let [log_k, alpha, beta] = [0, 1, 2].map(|place| fitted[(place, 0)]);
    let has_two_frequencies = rows[0].frequency < rows[rows.len() - 1].frequency;
    let is_plausible = has_two_frequencies && (1.0..=3.5).contains(&alpha) && (1.0..=4.0).contains(&beta);
    is_plausible.then(|| vec![PowerLaw::new(log_k.exp(), alpha, beta)])
}

/// The coefficients of Bertotti's terms, none of them negative, and the sum of the squared relative errors. Each set of terms is tried.
fn coefficients(rows: &[Row], exponent: f64) -> ([f64; 3], f64) {
    let shape = |&Row { frequency, peak, loss }: &Row| {
        [frequency * peak.powf(exponent), (frequency * peak).powi(2), (frequency * peak).powf(1.5)]
            .map(|term| term / loss)
    };
    let shapes = Vec::from_iter(rows.iter().map(shape));
    let ones = Mat::from_fn(rows.len(), 1, |_, _| 1.0);
    let mut best = ([0.0; 3], f64::INFINITY);
    for used in [&[0, 1, 2][..], &[0, 1], &[0, 2], &[1, 2], &[0], &[1]] {
        let matrix = Mat::from_fn(rows.len(), used.len(), |row, column| shapes[row][used[column]]);
        let fitted = least_squares(matrix.as_ref(), ones.as_ref());
        let mut all = [0.0; 3];
        used.iter().enumerate().for_each(|(place, &term)| all[term] = fitted[(place, 0)]);
        let error = shapes.iter().map(|shape| (cotree_linalg::dot(shape, &all) - 1.0).powi(2)).sum();
        if all.iter().all(|&coefficient| coefficient >= 0.0) && error < best.1 {
            best = (all, error);
        }
    }
    best
}

fn best_of_bertotti(rows: &[Row]) -> Vec<PowerLaw> {
    // Exponents from 1.4 to 3.
    let fits = (28..=60).map(|step| 0.05 * f64::from(step)).map(|exponent| (exponent, coefficients(rows, exponent)));
    let best = fits.min_by(|(_, (_, a)), (_, (_, b))| a.total_cmp(b));
    best.map_or_else(Vec::new, |(exponent, (coefficients, _))| bertotti(coefficients, exponent))
}

/// Of at least three different rows, sorted by their frequency and then by their peak.
pub fn fit(rows: &[Row]) -> CoreLoss {
    let of_bertotti = best_of_bertotti(rows);
    let is_better = |terms: &Vec<PowerLaw>| errors(terms, rows)[0] < errors(&of_bertotti, rows)[0];
    let terms = steinmetz(rows).filter(is_better).unwrap_or(of_bertotti);
    let curve = |rows: &[Row]| {
        (rows[0].frequency.ln(), rows.iter().map(|row| (row.peak.ln(), row.loss / of_terms(&terms, row))).collect())
    };
    let curves = rows.chunk_by(|a, b| a.frequency == b.frequency).map(curve).collect();
    CoreLoss {
        table: Some(LossTable { curves, fit_errors: errors(&terms, rows) }),
        terms,
        frequencies: [rows[0].frequency, rows[rows.len() - 1].frequency],
        highest_flux_density: rows.iter().map(|row| row.peak).fold(0.0, f64::max),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_of_either_law_gives_that_law_between_and_beyond_its_rows() {
        for terms in [vec![PowerLaw::new(3.0, 1.4, 2.7)], bertotti([150.0, 0.5, 4.0], 1.8)] {
            let law = CoreLoss::of_terms(terms);
            let row = |frequency: f64, peak: f64| Row { frequency, peak, loss: law.of_sine(frequency, peak) };
            let rows = [50.0, 100.0, 400.0].map(|frequency| [0.2, 0.7, 1.1, 1.5].map(|peak| row(frequency, peak)));
            let fitted = fit(&rows.concat());
            for (frequency, peak) in [(60.0, 1.0), (1000.0, 0.1)] {
                assert!((fitted.of_sine(frequency, peak) / law.of_sine(frequency, peak) - 1.0).abs() < 1e-8);
            }
        }
    }
}
