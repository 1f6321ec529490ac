//! Values that may be written in more than one way.

use cotree_model::Grouping;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};
use std::fmt;
use std::marker::PhantomData;

/// A relative permeability.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a number, or [x, y, z] with one for each axis")]
pub(crate) enum Permeability {
    One(f64),
    PerAxis([f64; 3]),
}

/// A key that takes one plain value or else a list or table. Unlike an untagged enum, it keeps the error.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ShortOr<S, L> {
    Short(S),
    Long(L),
}

impl<'de, S: Deserialize<'de>, L: Deserialize<'de>> Deserialize<'de> for ShortOr<S, L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ShortOrVisitor(PhantomData))
    }
}

struct ShortOrVisitor<S, L>(PhantomData<ShortOr<S, L>>);

impl<'de, S: Deserialize<'de>, L: Deserialize<'de>> Visitor<'de> for ShortOrVisitor<S, L> {
    type Value = ShortOr<S, L>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a word, a number, a list or a table")
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<Self::Value, E> {
        S::deserialize(word.into_deserializer()).map(ShortOr::Short)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self::Value, E> {
        S::deserialize(number.into_deserializer()).map(ShortOr::Short)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self::Value, E> {
        S::deserialize(number.into_deserializer()).map(ShortOr::Short)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        L::deserialize(SeqAccessDeserializer::new(list)).map(ShortOr::Long)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        L::deserialize(MapAccessDeserializer::new(table)).map(ShortOr::Long)
    }
}

/// A key that takes one table, or a list of them.
#[derive(Clone, Debug)]
pub(crate) struct OneOrList<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrList<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OneOrListVisitor(PhantomData)).map(Self)
    }
}

struct OneOrListVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for OneOrListVisitor<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table, or a list of tables")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list))
    }

    fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(|one| vec![one])
    }
}

/// How patches are grouped into subdomains: `"auto"`, `"patches"` or a whole number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WrittenGrouping(pub Grouping);

pub const GROUPING_WORDS: &[&str] = &["auto", "patches"];

impl<'de> Deserialize<'de> for WrittenGrouping {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(GroupingVisitor).map(Self)
    }
}

struct GroupingVisitor;

impl Visitor<'_> for GroupingVisitor {
    type Value = Grouping;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("`auto`, `patches` or a whole number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Grouping, E> {
        match text {
            "auto" => Ok(Grouping::Auto),
            "patches" => Ok(Grouping::Patches),
            _ if text.chars().all(char::is_alphabetic) => Err(E::unknown_variant(text, GROUPING_WORDS)),
            // A formula that could not be worked out. Its own fault is told in place of this error.
            _ => Err(E::invalid_value(Unexpected::Str(text), &self)),
        }
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Grouping, E> {
        let count = usize::try_from(number).map_err(|_| E::invalid_value(Unexpected::Signed(number), &self))?;
        Ok(Grouping::Count(count))
    }
}
