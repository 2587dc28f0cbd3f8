//! Everything that can go wrong. Each message names the cause and the cure.

use std::fmt::Display;

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused. A refused call changes no state.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// An option is out of range, or contradicts another.
    #[error("{0}")]
    Option(String),
    /// One value is not of the kind that the method reads.
    #[error("row {row}, column {column} {problem}")]
    Value {
        /// Counted from the start of the batch.
        row: usize,
        /// Counted from zero.
        column: usize,
        /// The rest of the sentence.
        problem: String,
    },
    /// A row is older than an earlier one of its key.
    #[error("row {row} is late; sort the rows by time, or have late ones dropped")]
    Late {
        /// Counted from the start of the batch.
        row: usize,
    },
    /// A row has no time.
    #[error("row {row} has no time; drop it, or have rows with gaps skipped")]
    Untimed {
        /// Counted from the start of the batch.
        row: usize,
    },
    /// The data as a whole does not suit the call.
    #[error("{0}")]
    Data(String),
    /// Rows arrived after the end of the stream.
    #[error("the stream ended with flush(); call reset() to start another")]
    Ended,
    /// Saved bytes are damaged, foreign, or from a newer version.
    #[error("{0}")]
    Saved(String),
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn damaged(detail: impl Display) -> Self {
        Self::Saved(format!("the saved state is damaged ({detail}); restore it from another copy"))
    }
}

/// Refuses an option unless `holds`.
pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Option(message())) }
}

/// Refuses an option outside `low..=high`.
pub(crate) fn require_between<T>(name: &str, value: T, low: T, high: T) -> Result<()>
where
    T: PartialOrd + Display + Copy,
{
    require(low <= value && value <= high, || {
        format!("{name} must be from {low} to {high}, not {value}")
    })
}

/// Refuses an option that is given, but not a positive finite number.
pub(crate) fn require_positive(name: &str, value: impl Into<Option<f64>>) -> Result<()> {
    value.into().map_or(Ok(()), |value| {
        require(value > 0.0 && value.is_finite(), || {
            format!("{name} must be a finite number above 0, not {value:?}")
        })
    })
}

/// Refuses an option that is given, but not finite.
pub(crate) fn require_finite(name: &str, value: impl Into<Option<f64>>) -> Result<()> {
    value.into().map_or(Ok(()), |value| {
        require(value.is_finite(), || format!("{name} must be a finite number, not {value}"))
    })
}

/// Refuses a state of more than 1 GiB, before any of it is allocated.
pub(crate) fn require_memory(floats: f64, cure: &str) -> Result<()> {
    let gibibytes = floats * 8.0 / f64::from(1 << 30);
    require(gibibytes <= 1.0, || {
        format!("this would take {gibibytes:.1} GiB of memory, and the limit is 1 GiB; {cure}")
    })
}
