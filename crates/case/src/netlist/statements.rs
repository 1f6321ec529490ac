//! From the lines of a netlist to its statements.

use cotree_support::{Reporter, Result, refuse};

/// Commands that only say what to run or to show. The case says that.
const IDLE_COMMANDS: [&str; 18] = [
    ".title",
    ".tran",
    ".ac",
    ".dc",
    ".op",
    ".noise",
    ".four",
    ".option",
    ".options",
    ".save",
    ".probe",
    ".print",
    ".plot",
    ".meas",
    ".measure",
    ".width",
    ".nodeset",
    ".backanno",
];

/// One line with its continuations, and without its comments.
pub(super) struct Statement {
    /// From 1.
    pub line: usize,
    pub text: String,
    /// Whether nothing stands before it, not even a comment.
    pub is_first: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Element,
    Parameters,
    Model,
    Idle,
}

impl Statement {
    /// KiCad may put the name of a node in quotes.
    pub(super) fn words(&self) -> impl Iterator<Item = &str> {
        self.text.split_whitespace().map(|word| word.trim_matches('"'))
    }

    /// The two words at which an element has its nodes.
    pub(super) fn nodes(&self) -> impl Iterator<Item = &str> {
        self.words().skip(1).take(2)
    }

    /// The text that follows so many words.
    pub(super) fn after(&self, words: usize) -> &str {
        (0..words).fold(self.text.as_str(), |rest, _| {
            rest.trim_start_matches(|letter: char| !letter.is_whitespace()).trim_start()
        })
    }

    pub(super) fn kind(&self) -> Result<Kind> {
        let command = self.words().next().unwrap_or("").to_lowercase();
        // LTspice names its own library wherever there is a diode, even if the netlist has all models.
        let is_ltspices_own = self.text.to_lowercase().ends_with("standard.dio");
        match command.as_str() {
            ".param" | ".params" => Ok(Kind::Parameters),
            ".model" => Ok(Kind::Model),
            ".lib" if is_ltspices_own => Ok(Kind::Idle),
            ".lib" | ".inc" | ".include" => refuse!("a netlist reads no other files; copy the `.model` lines into it"),
            ".ic" => refuse!("write `IC=` after each capacitor or inductor instead"),
            ".step" => refuse!("use `cotree --sweep` with an entry of `[parameters]` instead"),
            idle if IDLE_COMMANDS.contains(&idle) => Ok(Kind::Idle),
            other if other.starts_with('.') => {
                refuse!("this command is unknown; a netlist may have `.model` and `.param`")
            }
            _ => Ok(Kind::Element),
        }
    }
}

fn without_comment(line: &str) -> &str {
    let end = [";", " $ ", "\t$ ", " //"].iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len());
    let text = line[..end].trim();
    if text.starts_with(['*', '#']) { "" } else { text }
}

/// Those before `.end`.
pub(super) fn all(text: &str, reporter: &Reporter) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    let mut is_in_a_script = false;
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    for (place, (line, written)) in lines.enumerate() {
        let text = without_comment(written);
        match (text.to_lowercase().as_str(), statements.last_mut()) {
            (".end", _) => break,
            (".control", _) => {
                reporter.warn("the commands from `.control` to `.endc` in the netlist are not run");
                is_in_a_script = true;
            }
            (".endc", _) => is_in_a_script = false,
            (lower, _) if is_in_a_script || lower.is_empty() => {}
            (lower, Some(last)) if lower.starts_with('+') => {
                last.text.push(' ');
                last.text += &text[1..];
            }
            _ => statements.push(Statement { line, text: text.to_owned(), is_first: place == 0 }),
        }
    }
    statements
}
