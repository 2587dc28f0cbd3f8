//! What a detector reports.

use serde::{Deserialize, Serialize};

/// One change. It is never revised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// The first row of the new regime, counted from the start of the stream.
    pub index: u64,
    /// The row whose arrival settled the change.
    pub detected_at: u64,
    /// The method's score at `index`.
    pub score: f64,
    /// One value for each of the method's [`Field`]s.
    pub details: Vec<f64>,
}

/// The name and type of one of a method's own columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// The column's name.
    pub name: &'static str,
    /// How to read its values.
    pub kind: Kind,
}

/// How to read a value in [`Change::details`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// As it is; NaN where undefined.
    Float,
    /// A whole number.
    Integer,
    /// Zero or one.
    Flag,
    /// The place of a word in this list.
    Word(&'static [&'static str]),
}

impl Field {
    /// A column of any numbers.
    pub const fn float(name: &'static str) -> Self {
        Self { name, kind: Kind::Float }
    }

    /// A column of whole numbers.
    pub const fn integer(name: &'static str) -> Self {
        Self { name, kind: Kind::Integer }
    }

    /// A column of a few words.
    pub const fn word(name: &'static str, words: &'static [&'static str]) -> Self {
        Self { name, kind: Kind::Word(words) }
    }

    /// A column of yes and no.
    pub const fn flag(name: &'static str) -> Self {
        Self { name, kind: Kind::Flag }
    }
}
