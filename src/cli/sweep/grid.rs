//! The points of a sweep.

use cotree_support::text::{excerpt, rounded};
use cotree_support::{Result, refuse};

/// At a second for each, these would take more than a day.
pub(crate) const MAX_POINTS: usize = 100_000;
/// Hides the rounding of a step, so that 0.1:0.3:3 holds 0.2.
const DIGITS: usize = 13;

/// One `--sweep`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sweep {
    pub key: String,
    /// As they are handed to `--set`.
    pub values: Vec<String>,
}

/// Splits at the commas that no bracket or quote holds.
fn items(list: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut depth = 0;
    let mut quote = None;
    let mut start = 0;
    for (place, letter) in list.char_indices() {
        match (quote, letter) {
            (Some(open), _) if letter == open => quote = None,
            (None, '"' | '\'') => quote = Some(letter),
            (None, '[' | '(' | '{') => depth += 1,
            (None, ']' | ')' | '}') => depth -= 1,
            (None, ',') if depth == 0 => {
                items.push(list[start..place].trim());
                start = place + 1;
            }
            _ => {}
        }
    }
    items.push(list[start..].trim());
    items
}

/// `FROM:TO:COUNT`
fn range(text: &str) -> Result<Vec<String>> {
    let parts: Vec<Option<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    let [Some(from), Some(to), Some(count)] = parts[..] else {
        refuse!("a range is FROM:TO:COUNT, such as 0.5:3:6");
    };
    if !(to - from).is_finite() {
        refuse!("the ends of a range must be finite");
    }
    if count > MAX_POINTS as f64 {
        refuse!("{} points are more than the limit of {MAX_POINTS}", rounded(count, DIGITS));
    }
    if count.fract() != 0.0 || count < 1.0 || (count == 1.0 && from != to) {
        refuse!(
            "the last part of FROM:TO:COUNT is a count of points and not a step; it includes both ends, so it is at least 2"
        );
    }
    let steps = (count - 1.0).max(1.0);
    let value = |step: usize| (from * (steps - step as f64) + to * step as f64) / steps;
    let noise = 10_f64.powi(-(DIGITS as i32)) * (to - from).abs();
    Ok((0..count as usize)
        .map(|step| rounded(if value(step).abs() < noise { 0.0 } else { value(step) }, DIGITS))
        .collect())
}

impl Sweep {
    pub(crate) fn is_numeric(&self) -> bool {
        self.values.iter().all(|value| value.parse().is_ok_and(f64::is_finite))
    }

    fn parse(text: &str) -> Result<Self> {
        let Some((key, list)) = text.split_once('=') else {
            refuse!("write KEY=FROM:TO:COUNT or KEY=A,B,C, such as coils.main.current=1,2,4");
        };
        let mut values = Vec::new();
        for item in items(list) {
            let starts_like_a_number = item.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first));
            match item {
                "" => refuse!("a value is missing"),
                _ if starts_like_a_number && item.contains(':') => values.extend(range(item)?),
                _ => values.push(item.to_owned()),
            }
            if values.len() > MAX_POINTS {
                refuse!("these are more points than the limit of {MAX_POINTS}");
            }
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

/// Every combination of the sweeps' values. The last sweep changes fastest.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub sweeps: Vec<Sweep>,
    pub points: usize,
}

impl Grid {
    pub(crate) fn parse(flags: &[String]) -> Result<Self> {
        let mut sweeps: Vec<Sweep> = Vec::new();
        for flag in flags {
            let sweep = Sweep::parse(flag).map_err(|error| error.at(format!("--sweep {}", excerpt(flag))))?;
            if sweeps.iter().any(|earlier| earlier.key == sweep.key) {
                refuse!("--sweep names `{}` twice; list all its values in one", sweep.key);
            }
            sweeps.push(sweep);
        }
        let points: f64 = sweeps.iter().map(|sweep| sweep.values.len() as f64).product();
        if points > MAX_POINTS as f64 {
            refuse!(
                "the sweeps form a grid of {} points, more than the limit of {MAX_POINTS}",
                rounded(points, DIGITS)
            );
        }
        Ok(Self { sweeps, points: points as usize })
    }

    /// Each sweep's value at a point.
    pub(crate) fn values_at(&self, mut point: usize) -> Vec<&str> {
        let mut values = Vec::new();
        for sweep in self.sweeps.iter().rev() {
            values.push(sweep.values[point % sweep.values.len()].as_str());
            point /= sweep.values.len();
        }
        values.reverse();
        values
    }

    /// How many points lie between two values of one sweep.
    pub(crate) fn stride(&self, sweep: usize) -> usize {
        self.sweeps[sweep + 1..].iter().map(|later| later.values.len()).product()
    }

    /// Each is `KEY=VALUE`.
    pub(crate) fn settings_at(&self, point: usize) -> Vec<String> {
        self.sweeps.iter().zip(self.values_at(point)).map(|(sweep, value)| format!("{}={value}", sweep.key)).collect()
    }

    /// From 1, and padded so that names sort.
    pub(crate) fn number_of(&self, point: usize) -> String {
        format!("{:01$}", point + 1, self.points.to_string().len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_both_ends_and_lists_keep_their_vectors_whole() {
        let values = |text: &str| Sweep::parse(text).unwrap().values;
        assert_eq!(values("a=-0.1:0.2:4"), ["-0.1", "0", "0.1", "0.2"]);
        assert_eq!(values("a=3:1:3, 10"), ["3", "2", "1", "10"]);
        assert_eq!(values("a=[0,0,1],[1, 0, 0],max(1,2),'x,y'"), ["[0,0,1]", "[1, 0, 0]", "max(1,2)", "'x,y'"]);
        for wrong in ["a", "a=", "a=1,,2", "a=1:2", "a=0:1:0.1", "a=0:1:1", "a=0:1:1e30", "a=0:inf:3", "a=0:1:nan"] {
            assert!(Sweep::parse(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn the_last_sweep_changes_fastest_and_a_huge_grid_is_refused() {
        let grid = Grid::parse(&["a=1,2".into(), "b=0:1:3".into()]).unwrap();
        assert_eq!((grid.points, grid.settings_at(4)), (6, vec!["a=2".to_owned(), "b=0.5".to_owned()]));
        assert!(Grid::parse(&["a=0:1:1000".into(), "b=0:1:1000".into()]).is_err());
    }
}
