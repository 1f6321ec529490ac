//! Warnings of all in a STEP file that does not become a region as its author saw it.

use super::assembly::{Body, Form};
use super::survey::Survey;
use cotree_support::Reporter;
use indexmap::IndexSet;

fn why_left_out(form: Form) -> &'static str {
    match form {
        Form::Solid => "is no solid that Gmsh can read, so it is left out; repair it, since its shell may not close",
        Form::Shell => "is a shell of faces and no solid, so it is left out; close or thicken it to make it count",
        Form::Tessellation => "is a mesh of triangles and no solid, so it is left out; export its exact geometry",
        Form::Wireframe => "is a set of curves or points and no solid, so it is left out",
        Form::Absent => "has no solid in this file, so it is left out; export the assembly as one file",
    }
}

/// `unmatched` are the bodies of which no solid is known to have been made.
pub(crate) fn warn_of_lost_bodies(unmatched: &[&Body], survey: &Survey, solids_in_file: usize, reporter: &Reporter) {
    // A solid may have been read although its body was not recognised.
    let solids_are_lost = survey.solids.len() < solids_in_file;
    let lost: Vec<&&Body> = unmatched.iter().filter(|body| body.form != Form::Solid || solids_are_lost).collect();
    let messages: IndexSet<String> =
        lost.iter().map(|body| format!("{} {}", body.describe(), why_left_out(body.form))).collect();
    reporter.warn_of_each(messages.into_iter().collect());

    if lost.is_empty() && survey.loose_faces + survey.loose_curves > 0 {
        reporter.warn(format!(
            "{} faces and {} curves of the STEP file belong to no solid, so they are left out",
            survey.loose_faces, survey.loose_curves
        ));
    }
}

pub(crate) fn warn_of_hidden_solids(are_hidden: &[bool], names: &[String], reporter: &Reporter) {
    let hidden = are_hidden.iter().zip(names).filter(|(is_hidden, _)| **is_hidden);
    let warning = |(_, name)| format!("solid `{name}` is hidden in the STEP file, but counts as any other does");
    reporter.warn_of_each(hidden.map(warning).collect());
}
