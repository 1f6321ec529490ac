//! What the command line changes in a case.

use super::{Change, Document};
use cotree_support::text::{excerpt, suggest};
use cotree_support::{Error, Reporter, Result, refuse};
use toml::{Table, Value};

/// No key of a case lies this deep. It bounds the nesting that a flag can make.
const MAX_STEPS: usize = 8;

/// Splits `a.b[0]."c d"` into its steps.
fn steps_of(key: &str) -> Vec<String> {
    let mut steps = Vec::new();
    for (number, part) in key.split('"').enumerate() {
        let is_quoted = number % 2 == 1;
        if is_quoted {
            steps.push(part.to_owned());
        } else {
            let plain = part.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty());
            steps.extend(plain.map(str::to_owned));
        }
    }
    steps
}

/// What lies one step within a value. A table gains the key if it lacks it.
fn step_into<'a>(parent: &'a mut Value, parent_name: &str, step: &str) -> Result<&'a mut Value> {
    match parent {
        Value::Table(table) => Ok(table.entry(step).or_insert(Table::new().into())),
        Value::Array(list) => {
            let count = list.len();
            let item = step.parse().ok().and_then(|place: usize| list.get_mut(place));
            item.ok_or_else(|| Error::refused(format!("`{parent_name}` is a list of {count} items, numbered from 0")))
        }
        _ => refuse!("`{parent_name}` is a single value; set it as a whole"),
    }
}

impl Document {
    /// Applies each `--set KEY=VALUE`.
    pub fn with(mut self, settings: &[String]) -> Result<Self> {
        for setting in settings {
            self.set(setting)?;
        }
        Ok(self)
    }

    /// A value that is not TOML is taken as text.
    fn set(&mut self, setting: &str) -> Result<()> {
        let Some((key, text)) = setting.split_once('=') else {
            refuse!("--set {setting}: write KEY=VALUE, such as coils.main.current=2");
        };
        let key = key.trim();
        let text = text.trim();
        let value = text.parse().unwrap_or_else(|_| text.into());
        self.flag("--set", key, value)?;
        self.settings.push((key.to_owned(), text.to_owned()));
        Ok(())
    }

    /// Lets a flag override a key. Messages about that key then name the flag.
    pub fn flag(&mut self, flag: &str, key: &str, value: Value) -> Result<()> {
        let is_a_parameter = matches!(&steps_of(key)[..], [table, _] if table == "parameters");
        match self.slot_of(flag, key)? {
            // It keeps its unit.
            Value::Table(with_unit) if is_a_parameter && !value.is_table() => {
                drop(with_unit.insert("value".into(), value))
            }
            slot => *slot = value,
        }
        self.settings.retain(|(overridden, _)| overridden != key);
        self.changes.push(Change { path: steps_of(key), flag: flag.to_owned() });
        Ok(())
    }

    /// Adds an item to the list under a key. It makes the list if there is none.
    pub fn append(&mut self, flag: &str, key: &str, item: Value) -> Result<()> {
        let length = match self.slot_of(flag, key)? {
            Value::Array(list) => {
                list.push(item);
                list.len()
            }
            slot if slot.as_table().is_some_and(Table::is_empty) => {
                *slot = Value::Array(vec![item]);
                1
            }
            _ => refuse!("{flag} {key}: this is no list"),
        };
        let path = steps_of(key).into_iter().chain([(length - 1).to_string()]).collect();
        self.changes.push(Change { path, flag: flag.to_owned() });
        Ok(())
    }

    fn slot_of(&mut self, flag: &str, key: &str) -> Result<&mut Value> {
        let path = steps_of(key);
        if !(1..=MAX_STEPS).contains(&path.len()) {
            refuse!("{flag}: `{}` is not a key of the case file", excerpt(key));
        }
        self.slot(&path).map_err(|error| error.at(format!("{flag} {key}")))
    }

    /// The value at a path that is not empty.
    fn slot(&mut self, path: &[String]) -> Result<&mut Value> {
        if let [table, name] = path
            && table == "parameters"
        {
            self.require_parameter(name)?;
        }
        let mut slot = self.table.entry(&path[0]).or_insert(Table::new().into());
        for depth in 1..path.len() {
            slot = step_into(slot, &path[depth - 1], &path[depth])?;
        }
        Ok(slot)
    }

    /// Any name is a valid parameter, so a misspelt one would change nothing, in silence.
    fn require_parameter(&self, name: &str) -> Result<()> {
        let known: Vec<&str> = match self.table.get("parameters") {
            Some(Value::Table(parameters)) => parameters.keys().map(String::as_str).collect(),
            _ => Vec::new(),
        };
        if !known.contains(&name) {
            refuse!("the case has no such parameter; {}", suggest(name, known));
        }
        Ok(())
    }

    /// Applies `--dirichlet all|none|NAME,..`. An entry of the case that already has the right kind keeps its data.
    pub fn set_dirichlet(&mut self, list: &str, reporter: &Reporter) -> Result<()> {
        let names: Vec<&str> = match list {
            "all" | "none" => Vec::new(),
            _ => list.split(',').map(str::trim).collect(),
        };
        let wanted_kind = |name: &str| if list == "all" || names.contains(&name) { "dirichlet" } else { "neumann" };

        let mut entries = Table::new();
        if let Some(Value::Table(written)) = self.table.get("boundary") {
            for (name, entry) in written {
                let kind = entry.get("kind").unwrap_or(entry);
                let has_data = entry.as_table().is_some_and(|keys| keys.len() > 1);
                if kind.as_str() == Some(wanted_kind(name)) {
                    entries.insert(name.clone(), entry.clone());
                } else if has_data {
                    reporter
                        .warn(format!("--dirichlet changes the kind of boundary `{name}`, so its data are dropped"));
                }
            }
        }
        for name in names.iter().copied().chain(["default"]) {
            entries.entry(name).or_insert(wanted_kind(name).into());
        }
        self.flag("--dirichlet", "boundary", entries.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn document(toml: &str) -> Document {
        Document::from_stored(toml, Vec::new()).unwrap()
    }

    #[test]
    fn a_key_is_split_at_dots_and_brackets_but_not_within_quotes() {
        assert_eq!(steps_of("a.b[0].\"c. d\" . e"), ["a", "b", "0", "c. d", "e"]);
    }

    #[test]
    fn a_setting_reaches_into_lists_and_makes_tables_and_the_last_one_counts() {
        let settings = ["a.list.1=7", "b.c.d = word", "a.list.1=8"].map(str::to_owned);
        let changed = document("a.list = [1, 2]").with(&settings).unwrap();
        assert_eq!(changed.table, document("a.list = [1, 8]\nb.c.d = 'word'").table);
        assert_eq!(changed.settings, [("b.c.d".into(), "word".into()), ("a.list.1".into(), "8".into())]);
    }

    #[test]
    fn a_setting_without_a_place_is_refused() {
        for (setting, words) in [
            ("a.list.2=1", "--set a.list.2: `list` is a list of 2 items"),
            ("a.list.0.x=1", "`0` is a single value"),
            ("parameters.gab=1", "no such parameter; choose from `gap`"),
            ("=1", "not a key"),
            ("a.list", "write KEY=VALUE"),
        ] {
            let error = document("a.list = [1, 2]\nparameters.gap = 1").with(&[setting.to_owned()]).unwrap_err();
            assert!(error.message.contains(words), "{error}");
        }
    }

    #[test]
    fn a_boundary_keeps_its_data_only_if_it_keeps_its_kind() {
        let kept = "boundary.xmin = { kind = 'dirichlet', potential = [1, 0, 0] }";
        let mut changed = document(&format!("{kept}\nboundary.xmax = {{ kind = 'dirichlet', potential = [2, 0, 0] }}"));
        let reporter = Reporter::quiet();
        changed.set_dirichlet("xmin, zmin", &reporter).unwrap();
        let expected = format!("{kept}\nboundary.zmin = 'dirichlet'\nboundary.default = 'neumann'");
        assert_eq!(changed.table, document(&expected).table);
        assert_eq!(reporter.warnings(), ["--dirichlet changes the kind of boundary `xmax`, so its data are dropped"]);
    }
}
