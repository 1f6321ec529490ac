//! The values in a statement: numbers such as `2.2uF` or `4k7`, and formulas in braces.

use cotree_model::formula::{self, Parameters, TIME};
use cotree_support::text::{excerpt, parse_number};
use cotree_support::{Result, refuse};

/// The longer of two that begin alike comes first. So `M` is milli, as in any SPICE.
const SUFFIXES: [(&str, f64); 12] = [
    ("meg", 1e6),
    ("mil", 25.4e-6),
    ("t", 1e12),
    ("g", 1e9),
    ("k", 1e3),
    ("m", 1e-3),
    ("u", 1e-6),
    ("\u{b5}", 1e-6),
    ("\u{3bc}", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
    ("f", 1e-15),
];

/// A statement after its nodes.
#[derive(Default)]
pub(super) struct Arguments<'a> {
    pub plain: Vec<&'a str>,
    /// Each `key=value`, with the key in lower case.
    pub named: Vec<(String, &'a str)>,
}

/// Brackets and commas only separate. `=` is a token, and so is a whole formula or quoted text.
fn tokens(text: &str) -> Result<Vec<&str>> {
    let separates = |letter: char| letter.is_whitespace() || "(),".contains(letter);
    let mut tokens = Vec::new();
    let mut rest = text.trim_start_matches(separates);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '=' => 1,
            '{' | '\'' | '"' => match rest[1..].find(if first == '{' { '}' } else { first }) {
                Some(inside) => inside + 2,
                None => refuse!("`{first}` is not closed"),
            },
            _ => rest.find(|letter| separates(letter) || letter == '=').unwrap_or(rest.len()),
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start_matches(separates);
    }
    Ok(tokens)
}

impl<'a> Arguments<'a> {
    pub(super) fn of(text: &'a str) -> Result<Self> {
        let mut arguments = Self::default();
        let tokens = tokens(text)?;
        let mut rest = &tokens[..];
        loop {
            rest = match *rest {
                [] => return Ok(arguments),
                [key, "=", value, ref further @ ..] => {
                    arguments.named.push((key.to_lowercase(), value));
                    further
                }
                ["=", ..] => refuse!("`=` needs a name before it and a value after it"),
                [word, ref further @ ..] => {
                    arguments.plain.push(word);
                    further
                }
            };
        }
    }

    /// Removes a named one.
    pub(super) fn take(&mut self, key: &str) -> Option<&'a str> {
        self.named.extract_if(.., |(name, _)| name == key).last().map(|(_, value)| value)
    }
}

/// The length of the plain number that a text begins with, such as `-1.5e-3`.
fn length_of_number(text: &str) -> usize {
    let digits_from =
        |start: usize| start + text[start..].bytes().take_while(|&byte| byte.is_ascii_digit() || byte == b'.').count();
    let after_sign = |start: usize| start + usize::from(text[start..].starts_with(['+', '-']));
    let mantissa = digits_from(after_sign(0));
    let exponent = text[mantissa..].starts_with(['e', 'E']).then(|| after_sign(mantissa + 1));
    exponent.filter(|&start| digits_from(start) > start).map_or(mantissa, digits_from)
}

/// Letters after the suffix are a unit, and mean nothing. Digits after it are decimals.
fn with_suffix(word: &str) -> Option<f64> {
    let (digits, rest) = word.split_at(length_of_number(word));
    // `R1` and `f0` are names.
    if !digits.contains(|letter: char| letter.is_ascii_digit()) {
        return None;
    }
    let rest = rest.to_lowercase();
    // `4R7` is 4.7 ohms.
    let mut marks = SUFFIXES.into_iter().chain([("r", 1.0), ("", 1.0)]);
    let (after, factor) = marks.find_map(|(mark, factor)| Some((rest.strip_prefix(mark)?, factor)))?;
    let (decimals, unit) = after.split_at(after.bytes().take_while(u8::is_ascii_digit).count());
    let number = if decimals.is_empty() { parse_number(digits) } else { parse_number(&format!("{digits}.{decimals}")) };
    number.filter(|_| unit.chars().all(char::is_alphabetic)).map(|number| number * factor)
}

/// The names that formulas may use: the case's parameters, and those of `.param`.
pub(super) struct Scope<'a> {
    of_case: &'a Parameters,
    own: Parameters,
}

impl<'a> Scope<'a> {
    /// Each is looked for in every formula.
    const MOST_NAMES: usize = 1000;

    pub(super) fn new(of_case: &'a Parameters) -> Self {
        Self { of_case, own: Parameters::default() }
    }

    /// Takes in the `name=value` of a `.param`.
    pub(super) fn define(&mut self, text: &str) -> Result<()> {
        let Arguments { plain, named } = Arguments::of(text)?;
        if !plain.is_empty() {
            refuse!("write each parameter as `name=value`, and a formula in braces");
        }
        if tokens(text)?.windows(2).any(|pair| pair == [TIME, "="]) {
            refuse!("`{TIME}` is the time; call the parameter `T`");
        }
        for (name, value) in named {
            if name != TIME && self.name_in_case(&name).is_some() {
                refuse!("`{name}` is in `[parameters]` too; remove it here");
            }
            if self.own.len() == Self::MOST_NAMES {
                refuse!("these are more parameters than the limit of {}", Self::MOST_NAMES);
            }
            let is_bare_formula = with_suffix(value).is_none() && !value.starts_with(['{', '\'']);
            let number = if is_bare_formula { self.number(&format!("{{{value}}}")) } else { self.number(value) }?;
            self.own.insert(name, number);
        }
        Ok(())
    }

    fn name_in_case(&self, word: &str) -> Option<&'a String> {
        let exact = self.of_case.get_key_value(word).map(|(name, _)| name);
        exact.or_else(|| self.of_case.keys().find(|name| name.eq_ignore_ascii_case(word)))
    }

    /// One word of a formula, as a case file would have it. Only `t` and `T` differ by their letter case: people call a period `T`.
    fn translated(&self, word: &str) -> String {
        let lower = word.to_lowercase();
        let own = self.own.get(&lower).copied().filter(|_| word != TIME);
        match (with_suffix(word).or(own), self.name_in_case(word)) {
            (Some(number), _) => format!("({number:e})"),
            (None, Some(name)) => name.clone(),
            (None, None) if lower == "time" => TIME.to_owned(),
            (None, None) => lower,
        }
    }

    /// The formula that a token holds, as a case file would have it.
    pub(super) fn formula(&self, token: &str) -> Option<String> {
        let is_of_a_word = |letter: char| letter.is_alphanumeric() || "_.".contains(letter);
        let mut rest = token.starts_with(['{', '\'']).then(|| &token[1..token.len() - 1])?;
        let mut text = String::new();
        while let Some(start) = rest.find(is_of_a_word) {
            text += &rest[..start];
            rest = &rest[start..];
            let number = length_of_number(rest);
            let length = number + rest[number..].find(|letter| !is_of_a_word(letter)).unwrap_or(rest.len() - number);
            text += &self.translated(&rest[..length]);
            rest = &rest[length..];
        }
        Some((text + rest).replace("**", "^"))
    }

    /// With the nominal time, if it names the time.
    pub(super) fn nominal(&self, token: &str) -> Result<f64> {
        let value = match self.formula(token) {
            Some(text) => formula::constant(&text, self.of_case)?,
            None => with_suffix(token),
        };
        match value.filter(|value| value.is_finite()) {
            Some(value) => Ok(value),
            None => {
                refuse!("`{}` is no finite number; write a number such as 2.2u, or a formula in braces", excerpt(token))
            }
        }
    }

    pub(super) fn number(&self, token: &str) -> Result<f64> {
        let value = self.nominal(token)?;
        if self.formula(token).is_some_and(|text| formula::words(&text).any(|word| word == TIME)) {
            refuse!("only the value of a source may depend on the time");
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suffixes_mean_what_they_do_in_spice() {
        let meant = [
            ("2.2uF", 2.2e-6),
            ("1MEG", 1e6),
            ("1M", 1e-3),
            ("4k7", 4.7e3),
            ("4R7", 4.7),
            ("1e-3k", 1.0),
            ("-5V", -5.0),
            ("1F", 1e-15),
            ("10\u{b5}", 1e-5),
        ];
        for (word, number) in meant {
            assert!((with_suffix(word).unwrap() / number - 1.0).abs() < 1e-14, "{word}");
        }
        for word in ["k", "1.2.3", "1.5k7", "1k-", "", "e5", "1/2", "R1", "f0", "-k1", "meg2"] {
            assert_eq!(with_suffix(word), None, "{word}");
        }
    }

    #[test]
    fn a_formula_has_suffixes_and_names_in_any_letter_case() {
        let of_case = Parameters::from([("Load".to_owned(), 3.0)]);
        let mut scope = Scope::new(&of_case);
        scope.define("k1 = 2k half={K1/2}").unwrap();
        assert_eq!(scope.number("{load**2 * Half - SQRT(4e+2) + 500m}").unwrap(), 8980.5);
        scope.define("T = 4").unwrap();
        assert_eq!(scope.formula("{t/T}").unwrap(), "t/(4e0)");
    }
}
