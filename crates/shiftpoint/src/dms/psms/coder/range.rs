//! The range coder, and the three ways in which the format uses it.

use std::borrow::Borrow;
use std::num::NonZeroU32;

use constriction::Queue;
use constriction::backends::ReadWords;
use constriction::stream::model::{DecoderModel, EncoderModel, EntropyModel};
use constriction::stream::queue::{RangeDecoder, RangeEncoder};
use constriction::stream::{Decode, Encode};

use super::{damaged, ensure};
use crate::Result;

const UNREADABLE: &str = "its rows cannot be read";
const PRECISION: usize = 31;
/// The frequencies of a distribution add up to at most this.
pub(super) const TOTAL: u32 = 1 << PRECISION;

/// A distribution over the symbols from 0, each of which has a frequency above zero.
#[derive(Clone, Copy)]
enum Model<'a> {
    /// Each symbol has this frequency.
    Uniform(u32),
    /// Cumulative frequencies, from 0 to [`TOTAL`].
    Table(&'a [u32]),
}

impl Model<'_> {
    #[inline]
    fn interval(self, symbol: u32) -> (u32, NonZeroU32) {
        let (left, frequency) = match self {
            Self::Uniform(frequency) => (symbol * frequency, frequency),
            Self::Table(sums) => {
                (sums[symbol as usize], sums[symbol as usize + 1] - sums[symbol as usize])
            }
        };
        (left, NonZeroU32::new(frequency).expect("no frequency is zero"))
    }
}

impl EntropyModel<PRECISION> for Model<'_> {
    type Symbol = u32;
    type Probability = u32;
}

impl EncoderModel<PRECISION> for Model<'_> {
    #[inline]
    fn left_cumulative_and_probability(
        &self,
        symbol: impl Borrow<u32>,
    ) -> Option<(u32, NonZeroU32)> {
        Some(self.interval(*symbol.borrow()))
    }
}

impl DecoderModel<PRECISION> for Model<'_> {
    #[inline]
    fn quantile_function(&self, quantile: u32) -> (u32, u32, NonZeroU32) {
        let symbol = match self {
            Self::Uniform(frequency) => quantile / frequency,
            Self::Table(sums) => sums.partition_point(|&sum| sum <= quantile) as u32 - 1,
        };
        let (left, frequency) = self.interval(symbol);
        (symbol, left, frequency)
    }
}

/// A state of 64 bits would lose a byte to rounding every few thousand rows.
#[derive(Default)]
pub(super) struct Writer(RangeEncoder<u32, u128>);

impl Writer {
    #[inline]
    fn put(&mut self, symbol: u32, model: Model<'_>) {
        self.0.encode_symbol(symbol, model).expect("every symbol has a frequency");
    }

    /// A symbol, by cumulative frequencies.
    #[inline]
    pub fn symbol(&mut self, symbol: u32, sums: &[u32]) {
        self.put(symbol, Model::Table(sums));
    }

    /// One of `choices` values, all as likely.
    pub fn uniform(&mut self, value: u32, choices: u32) {
        self.put(value, Model::Uniform(TOTAL / choices));
    }

    /// Any number, the shorter the smaller: its count of bits, then those below the highest.
    pub fn number(&mut self, value: u32) {
        let bits = u32::BITS - value.leading_zeros();
        self.uniform(bits, u32::BITS + 1);
        if bits > 0 {
            let highest = 1 << (bits - 1);
            self.uniform(value - highest, highest);
        }
    }

    pub fn finish(self) -> Vec<u32> {
        self.0.into()
    }
}

/// The decoder holds this many words beyond those that the encoder had written at the same point.
const LOOKAHEAD: usize = 4;

/// Words, and then a few zeros. The library's own source would let the decoder run on for ever.
struct PaddedWords<'a> {
    rest: std::slice::Iter<'a, u32>,
    zeros: usize,
}

impl ReadWords<u32, Queue> for PaddedWords<'_> {
    type ReadError = ();

    #[inline]
    fn read(&mut self) -> std::result::Result<Option<u32>, ()> {
        if let Some(&word) = self.rest.next() {
            return Ok(Some(word));
        }
        self.zeros += 1;
        // The encoder ends with one or two words, so at most three zeros fill the lookahead.
        if self.zeros < LOOKAHEAD { Ok(Some(0)) } else { Err(()) }
    }
}

/// Reads what [`Writer`] wrote.
pub(super) struct Reader<'a>(RangeDecoder<u32, u128, PaddedWords<'a>>);

impl<'a> Reader<'a> {
    pub fn new(words: &'a [u32]) -> Result<Self> {
        let decoder = RangeDecoder::with_backend(PaddedWords { rest: words.iter(), zeros: 0 });
        decoder.map(Self).map_err(|()| damaged(UNREADABLE))
    }

    #[inline]
    fn take(&mut self, model: Model<'_>) -> Result<u32> {
        self.0.decode_symbol(model).map_err(|_| damaged(UNREADABLE))
    }

    #[inline]
    pub fn symbol(&mut self, sums: &[u32]) -> Result<u32> {
        self.take(Model::Table(sums))
    }

    pub fn uniform(&mut self, choices: u32) -> Result<u32> {
        let value = self.take(Model::Uniform(TOTAL / choices))?;
        ensure(value < choices, UNREADABLE)?;
        Ok(value)
    }

    pub fn number(&mut self) -> Result<u32> {
        let Some(below) = self.uniform(u32::BITS + 1)?.checked_sub(1) else { return Ok(0) };
        Ok((1 << below) + self.uniform(1 << below)?)
    }

    /// Refuses words that follow the encoder's last.
    pub fn finish(self) -> Result<()> {
        ensure(self.0.into_raw_parts().0.zeros >= LOOKAHEAD - 2, "it goes on past its last row")
    }
}
