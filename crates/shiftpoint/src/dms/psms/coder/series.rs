//! What the coder takes and gives back.

use crate::dms::psms::Family;
use crate::dms::values;
use crate::{Error, Result, Rows};

/// Either limit is 1 GiB of values in Python.
pub(super) const MAX_BITS: usize = 1 << 30;
const MAX_COUNTS: usize = 1 << 27;

/// A series that can be compressed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Series {
    /// Coded as Bernoulli.
    Bits(Vec<bool>),
    /// Coded as Poisson.
    Counts(Vec<u32>),
}

/// The numbers are those of the format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Bits = 0,
    Counts = 1,
}

impl Kind {
    /// Refuses a length past the limit.
    pub fn check_size(self, rows: u64) -> Result<usize> {
        let maximum = if self == Self::Bits { MAX_BITS } else { MAX_COUNTS };
        usize::try_from(rows).ok().filter(|&rows| rows <= maximum).ok_or_else(|| {
            Error::Data(format!(
                "{rows} rows are over the limit of {maximum}; encode them in parts"
            ))
        })
    }
}

impl Series {
    /// Checks and converts numbers. With no family, they are bits if all are 0 or 1.
    pub fn new(series: &[f64], family: Option<Family>) -> Result<Self> {
        match family {
            None if series.iter().all(|&value| value == 0.0 || value == 1.0) => {
                Self::new(series, Some(Family::Bernoulli))
            }
            Some(Family::Bernoulli) => {
                Kind::Bits.check_size(series.len() as u64)?;
                Family::Bernoulli.check(series)?;
                Ok(Self::Bits(series.iter().map(|&value| value == 1.0).collect()))
            }
            None | Some(Family::Poisson) => {
                Kind::Counts.check_size(series.len() as u64)?;
                let rule = "only whole numbers from 0 to 2**32 - 1 can be encoded";
                values::check(Rows::column(series), |x| x == f64::from(x as u32), rule)?;
                Ok(Self::Counts(series.iter().map(|&value| value as u32).collect()))
            }
            Some(_) => Err(Error::Option("only bernoulli and poisson can be encoded".into())),
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Bits(bits) => bits.len(),
            Self::Counts(counts) => counts.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn empty(kind: Kind) -> Self {
        if kind == Kind::Bits { Self::Bits(Vec::new()) } else { Self::Counts(Vec::new()) }
    }

    pub(super) fn kind(&self) -> Kind {
        if matches!(self, Self::Bits(_)) { Kind::Bits } else { Kind::Counts }
    }

    pub(super) fn extend(&mut self, values: &[u32]) {
        match self {
            Self::Bits(bits) => bits.extend(values.iter().map(|&value| value != 0)),
            Self::Counts(counts) => counts.extend(values),
        }
    }

    /// The values, so many at a time.
    pub(super) fn chunks(&self, size: usize) -> impl Iterator<Item = Vec<u32>> {
        (0..self.len()).step_by(size).map(move |start| {
            let rows = start..self.len().min(start + size);
            match self {
                Self::Bits(bits) => bits[rows].iter().map(|&bit| bit.into()).collect(),
                Self::Counts(counts) => counts[rows].to_vec(),
            }
        })
    }

    /// The CRC-32 of the values, as four bytes each.
    pub(super) fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for chunk in self.chunks(1 << 12) {
            let bytes: Vec<_> = chunk.into_iter().map(u32::to_le_bytes).collect();
            hasher.update(bytes.as_flattened());
        }
        hasher.finalize()
    }
}
