//! The netlist of a case, which may stand in a file of its own.

use super::Document;
use cotree_support::Result;
use cotree_support::text::read_text;
use std::path::Path;

const PATH: [&str; 2] = ["circuit", "netlist"];
/// Enough for the longest `PWL` that the limit on kinks allows.
const MAX_BYTES: u64 = 4 << 20;

impl Document {
    /// The name of its file. One line is such a name if it is one word, or ends in an extension.
    pub(super) fn named_netlist(&self) -> Option<&str> {
        let text = self.text_at(&PATH).filter(|text| !text.contains('\n') && !text.trim().is_empty())?;
        let has_an_extension = text
            .rsplit_once('.')
            .is_some_and(|(_, end)| end.len() > 1 && end.chars().all(|letter| letter.is_ascii_alphabetic()));
        (has_an_extension || !text.contains(' ')).then_some(text)
    }

    /// Replaces the name by the text, so that later stages need no file.
    pub(crate) fn embed_netlist(&mut self) -> Result<()> {
        let Some(name) = self.named_netlist().map(str::to_owned) else { return Ok(()) };
        let text = read_text(Path::new(&name), MAX_BYTES).map_err(|error| error.at(self.place(&PATH)))?;
        self.table["circuit"]["netlist"] = (text + "\n").into();
        self.netlist_file = Some(name);
        Ok(())
    }

    pub(crate) fn netlist_file(&self) -> Option<&str> {
        self.netlist_file.as_deref()
    }

    /// Names a line of the netlist, which counts from 1, by its line in the user's file.
    pub(crate) fn place_in_netlist(&self, line: usize) -> String {
        let in_case_file = || {
            let file = self.file.as_ref()?;
            let wanted = self.text_at(&PATH)?.lines().nth(line - 1)?.trim();
            // The text begins in the line of its key, or in the next.
            let first = file.line(&PATH)? + line - 1;
            let candidates = (1..).zip(file.text.lines()).skip(first - 1).take(2);
            let (found, _) = candidates.into_iter().find(|(_, text)| text.contains(wanted))?;
            Some(format!("{}, line {found}, circuit.netlist", file.name))
        };
        let in_own_file = self.netlist_file.as_ref().map(|name| format!("{name}, line {line}"));
        in_own_file.or_else(in_case_file).unwrap_or_else(|| format!("{}, its line {line}", self.place(&PATH)))
    }
}
