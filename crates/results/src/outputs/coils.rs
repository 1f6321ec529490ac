//! Flux linkages, and the matrices of inductance, coupling and resistance. A solution that was imported may lack them.

use super::evaluator::Evaluator;
use super::output::{Output, mean};
use crate::answers::Number::Scalar;
use crate::answers::Step::{Index, Key};
use crate::answers::{Answer, Convergence, Path, Remark};
use crate::derived::{self, Input};
use crate::diagnostics;
use crate::report::{InductanceKind, Report};
use crate::source_integral::Linkage;
use cotree_model::MU_0;
use cotree_model::coil::{Coil, in_series};
use cotree_support::Result;
use std::ops::Range;

pub(crate) struct Coils;

impl Output for Coils {
    fn phase(&self) -> &'static str {
        "coils"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, evaluators: &[Evaluator<'_>]) -> Result<()> {
        let evaluator = &evaluators[0];
        add_linkages(report, evaluator, mean(evaluators, |evaluator| evaluator.energy()));
        if evaluator.problem.model.outputs.inductance {
            add_impedances(report, evaluator);
        }
        Ok(())
    }
}

/// A linkage may cancel, as that of a coil across the field. This is what the field could give it.
fn gross_linkage(evaluator: &Evaluator<'_>, coil: &Coil, energy: f64) -> f64 {
    let size = coil.path.bounds().map_or(evaluator.volume().cbrt(), |bounds| bounds.diagonal() / 3.0);
    let applied = evaluator.problem.applied_field().norm();
    // λ² ≤ 2 W L, and the inductance is of the order of μ₀ N² times the coil's size.
    coil.turns * if applied > 0.0 { applied * size * size } else { (2.0 * energy.abs() * MU_0 * size).sqrt() }
}

/// The largest linkage among the coils of this one's size and turns, such as the phases of a winding.
fn largest_of_like(evaluator: &Evaluator<'_>, coil: &Coil) -> f64 {
    /// As a share of the size.
    const ALIKE: f64 = 0.01;
    let size = |coil: &Coil| coil.path.bounds().map_or(0.0, |bounds| bounds.diagonal());
    let is_alike = |other: &Coil| other.turns == coil.turns && (size(other) - size(coil)).abs() <= ALIKE * size(coil);
    let all = evaluator.problem.coils.iter().zip(&evaluator.coils.linkages);
    all.filter(|(other, _)| is_alike(other)).map(|(_, linkage)| linkage.value.abs()).fold(0.0, f64::max)
}

fn add_linkages(report: &mut Report, evaluator: &Evaluator<'_>, energy: f64) {
    let Evaluator { problem, coils: results, mirrors, .. } = evaluator;
    for (place, copies) in in_series(&problem.coils).into_iter().enumerate().filter(|_| !results.linkages.is_empty()) {
        let coil = &problem.coils[copies.start];
        let sum = |of_copy: &dyn Fn(usize) -> f64| copies.clone().map(of_copy).sum::<f64>();
        let webers = sum(&|copy| if mirrors.links_nothing(copy) { 0.0 } else { results.linkages[copy].value });
        report.flux_linkage.push(webers);
        let answer = Answer::new(Path(vec![Key("flux_linkage"), Index(place)]), Scalar(webers), "Wb")
            .with_gross(sum(&|copy| gross_linkage(evaluator, &problem.coils[copy], energy)))
            .labelled(format!("flux linkage of {}", coil.name))
            .in_column(format!("flux_linkage.{}", coil.name));
        let answer = Answer {
            floor: sum(&|copy| results.linkages[copy].floor),
            unresolved: sum(&|copy| results.unresolved[copy]) * coil.current.abs(),
            is_of_the_mesh: copies.clone().all(|copy| results.linkages[copy].is_of_the_mesh),
            natural_scale: largest_of_like(evaluator, coil),
            ..answer
        };
        report.answers.push(if problem.model.outputs.asks_for_results() { answer.into_by_product() } else { answer });
    }
}

/// From a matrix with a row for each copy of each coil to one with a row for each coil.
fn summed_in_series(matrix: &[Vec<f64>], coils: &[Coil]) -> Vec<Vec<f64>> {
    let series = if matrix.is_empty() { Vec::new() } else { in_series(coils) };
    let block = |rows: &Range<usize>, columns: &Range<usize>| {
        matrix[rows.clone()].iter().flat_map(|row| &row[columns.clone()]).sum()
    };
    series.iter().map(|rows| series.iter().map(|columns| block(rows, columns)).collect()).collect()
}

/// A row tells what one ampere in its coil causes in each coil: the linkage, and the voltage in phase with itself.
fn add_impedances(report: &mut Report, evaluator: &Evaluator<'_>) {
    let coils = &evaluator.problem.coils;
    let inductances = &evaluator.coils.inductances;
    let of_each = |of: fn(&Linkage) -> f64| {
        Vec::from_iter(inductances.iter().map(|row| row.iter().map(of).collect::<Vec<f64>>()))
    };
    report.inductance = summed_in_series(&evaluator.mirrors.without_uncoupled(of_each(|entry| entry.value)), coils);
    report.resistance =
        summed_in_series(&evaluator.mirrors.without_uncoupled(evaluator.coils.resistances.clone()), coils);

    let (kind, word) = if evaluator.problem.is_nonlinear() {
        (InductanceKind::Differential, "differential inductance")
    } else {
        (InductanceKind::Linear, "inductance")
    };
    report.inductance_kind = (!inductances.is_empty()).then_some(kind);
    let names: Vec<&str> = in_series(coils).into_iter().map(|copies| coils[copies.start].name.as_str()).collect();
    let mut answers = answers_of(&report.inductance, &names, ["inductance", word, "H"]);
    // The tangent jumps at a kink, and the quadrature meets that as the elements happen to fall.
    let convergence =
        if diagnostics::straddles_a_kink(evaluator.field) { Convergence::Erratic } else { Convergence::Regular };
    for (answer, floor) in
        answers.iter_mut().zip(summed_in_series(&of_each(|entry| entry.floor), coils).into_iter().flatten())
    {
        answer.floor = floor;
        answer.convergence = convergence;
        answer.is_of_the_mesh = inductances.iter().flatten().all(|entry| entry.is_of_the_mesh);
    }
    for (answer, copies) in answers.iter_mut().step_by(report.inductance.len() + 1).zip(in_series(coils)) {
        answer.unresolved = evaluator.coils.unresolved[copies].iter().sum();
    }
    let couplings = couplings(&answers, &names, report.residual);
    report.coupling = couplings
        .chunks(names.len())
        .map(|row| row.iter().map(|answer| answer.value.components()[0]).collect())
        .collect();
    report.answers.extend(answers.into_iter().chain(couplings));
    report.answers.extend(answers_of(&report.resistance, &names, ["resistance", "resistance", "ohm"]));
}

/// `kᵢⱼ = Lᵢⱼ / √(Lᵢᵢ Lⱼⱼ)`, row by row as the inductances are. People are shown each pair once.
fn couplings(inductances: &[Answer], names: &[&str], residual: f64) -> Vec<Answer> {
    let function =
        |entries: &[f64]| Some(entries[0] / (entries[1] * entries[2]).sqrt()).filter(|factor| factor.is_finite());
    let count = names.len();
    let coupling = |place: usize| {
        let [driven, linked] = [place / count, place % count];
        let inputs =
            [place, driven * (count + 1), linked * (count + 1)].map(|entry| Input::of_scalar(&inductances[entry]));
        let path = Path(vec![Key("coupling"), Index(driven), Index(linked)]);
        let answer = match function(&inputs.map(|input| input.number)) {
            _ if driven == linked => Answer::new(path, Scalar(1.0), ""),
            Some(factor) => derived::answer(path, factor, &inputs, residual, &function),
            None => Answer { remark: Some(Remark::Undefined), ..Answer::new(path, Scalar(f64::NAN), "") },
        };
        let label = (driven < linked).then(|| format!("coupling {}, {}", names[driven], names[linked]));
        let answer = answer.in_column(format!("coupling.{}.{}", names[driven], names[linked]));
        Answer { is_asked_for: label.is_some(), is_refined_for: false, label, ..answer }
    };
    (0..inductances.len()).map(coupling).collect()
}

fn answers_of(matrix: &[Vec<f64>], names: &[&str], [key, word, unit]: [&'static str; 3]) -> Vec<Answer> {
    let mut answers = Vec::new();
    for (driven, row) in matrix.iter().enumerate() {
        for (linked, &entry) in row.iter().enumerate() {
            // Energy and losses are never negative, so |M₁₂| ≤ √(M₁₁ M₂₂).
            let gross = (matrix[driven][driven] * matrix[linked][linked]).abs().sqrt();
            let answer = Answer::new(Path(vec![Key(key), Index(driven), Index(linked)]), Scalar(entry), unit);
            let [driven, linked] = [names[driven], names[linked]];
            answers.push(
                answer
                    .with_gross(gross)
                    .labelled(format!("{word} {driven}, {linked}"))
                    .in_column(format!("{key}.{driven}.{linked}")),
            );
        }
    }
    answers
}
