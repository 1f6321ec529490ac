//! Tells the user where a key was given: in which line of the file, or by which flag.

use super::{CaseFile, Change, Document, line_of};
use toml::de::DeTable;

impl Change {
    /// Whether the changed key is the one at `path`, holds it, or lies within it.
    fn touches(&self, path: &[&str]) -> bool {
        let shared = self.path.len().min(path.len());
        self.path[..shared] == path[..shared]
    }
}

impl CaseFile {
    /// The line of a key, or else of the innermost table or list that would hold it.
    pub(super) fn line(&self, path: &[&str]) -> Option<usize> {
        let (first, further) = path.split_first()?;
        let root = DeTable::parse(&self.text).ok()?;
        let mut value = root.get_ref().get(*first)?;
        for &step in further {
            let parent = value.get_ref();
            let by_number = || parent.get(step.parse::<usize>().ok()?);
            let Some(child) = parent.get(step).or_else(by_number) else { break };
            value = child;
        }
        Some(line_of(&self.text, value.span().start))
    }
}

impl Document {
    /// Names a key, with its line or the flag that set it.
    pub fn place(&self, path: &[impl AsRef<str>]) -> String {
        let path: Vec<&str> = path.iter().map(AsRef::as_ref).collect();
        let key = path.join(".");
        let line = self.file.as_ref().and_then(|file| file.line(&path));

        // A flag that changed only a part of the value is named if the file has nothing to show.
        if let Some(change) = self.changes.iter().rfind(|change| change.touches(&path))
            && (change.path.len() <= path.len() || line.is_none())
        {
            return format!("{} ({key})", change.flag);
        }
        let Some(file) = &self.file else { return key };
        match line {
            Some(line) => format!("{}, line {line}, {key}", file.name),
            None => format!("{}, {key}", file.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_placed_by_its_flag_or_else_by_its_line() {
        let text = "[mesh]\ndegree = 2\nsplit = 1\n[outputs]\nprobes = [\n[0, 0, 0],\n[1, 1, 1]]";
        let mut document = Document::from_stored(text, Vec::new()).unwrap();
        assert_eq!(document.place(&["mesh", "split"]), "mesh.split");

        document.file = Some(CaseFile { name: "c.toml".into(), text: text.into() });
        document.flag("--degree", "mesh.degree", 3.into()).unwrap();
        assert_eq!(document.place(&["mesh", "degree"]), "--degree (mesh.degree)");
        assert_eq!(document.place(&["mesh"]), "c.toml, line 1, mesh");
        assert_eq!(document.place(&["mesh", "split"]), "c.toml, line 3, mesh.split");
        assert_eq!(document.place(&["outputs", "probes", "1"]), "c.toml, line 7, outputs.probes.1");
        assert_eq!(document.place(&["coils"]), "c.toml, coils");
    }
}
