//! Statements of the scripts that we write.

/// What a script prints before a note for us, as a warning.
const NOTE: &str = "cotree ";

/// A statement that prints a note. Its words must be ours.
pub(super) fn note(words: &str) -> String {
    format!("Warning(\"{NOTE}{words}\");\n")
}

pub(super) fn notes(log: &str) -> impl Iterator<Item = &str> {
    log.lines().take_while(|line| !line.starts_with("Error")).filter_map(|line| Some(line.split_once(NOTE)?.1.trim()))
}

/// A statement that makes a list of numbers.
pub(super) fn list<T: std::fmt::Debug>(name: &str, numbers: impl IntoIterator<Item = T>) -> String {
    let numbers: Vec<String> = numbers.into_iter().map(|number| format!("{number:?}")).collect();
    format!("{name}() = {{{}}};\n", numbers.join(", "))
}
