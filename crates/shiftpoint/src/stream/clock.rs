//! The time of day, for methods that follow a cycle.

use super::Rows;
use crate::{Error, Result};

/// Stands for a row's time where it has none.
pub const NO_TIME: i64 = i64::MIN;

/// What a method needs of [`Rows::clock`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClockUse {
    /// Nothing, so callers need not work it out.
    Ignored,
    /// It reads the clock if there is one.
    Optional,
    /// It cannot do without.
    Required,
}

impl ClockUse {
    /// Refuses rows that lack a clock which is needed.
    pub fn check(self, rows: Rows<'_>) -> Result<()> {
        if self == Self::Required && rows.clock().is_none() && !rows.is_empty() {
            return Err(Error::Option(
                "a period that is a span of time needs a time column of dates or datetimes; \
                 name one as time, or give the period in rows"
                    .into(),
            ));
        }
        Ok(())
    }
}
