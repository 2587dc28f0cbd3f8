//! The two stretches of rows that a score compares, and what follows from their sizes.

use super::locate::reach;
use crate::error::{require, require_between, require_finite};
use crate::numeric::{LANES, saturate};
use crate::stream::{Detector, PeakRule, Scorer, Windowed, parallel};
use crate::{Result, Rows};

const MAX_WINDOW: usize = 1000;
const MAX_SUBSEQUENCE: usize = 512;

/// Each side of a row holds `window` subsequences of `length` rows. The sides share no row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sides {
    pub window: usize,
    pub length: usize,
}

impl Sides {
    /// Checks the options that the whole family has.
    pub fn validate(self, threshold: Option<f64>, threads: Option<usize>) -> Result<()> {
        require_between("window", self.window, 5, MAX_WINDOW)?;
        require_between("length", self.length, 1, MAX_SUBSEQUENCE)?;
        require_finite("threshold", threshold)?;
        parallel::validate(threads)
    }

    /// The number of values in a subsequence, unless they are too many.
    pub fn dimension(self, width: usize) -> Result<usize> {
        let dimension = self.length.saturating_mul(width);
        require(dimension <= MAX_SUBSEQUENCE, || {
            format!(
                "length times columns is {dimension}, and the limit is {MAX_SUBSEQUENCE}; \
                 use fewer columns or a shorter length"
            )
        })?;
        Ok(dimension)
    }

    /// The rows on one side.
    pub fn rows(self) -> usize {
        self.window + self.length - 1
    }

    pub fn lag(self) -> usize {
        self.rows() - 1
    }

    pub fn max_delay(self) -> usize {
        self.lag() + self.rows() + reach(self.rows())
    }

    pub fn detector(
        self,
        scorer: impl Scorer,
        width: usize,
        threshold: f64,
        threads: Option<usize>,
    ) -> Box<dyn Detector> {
        Box::new(Windowed::new(scorer, width, PeakRule::Within(self.rows()), threshold, threads))
    }
}

/// The parts of `Method` that follow from `self.sides()` and `self.threshold_for(width)`.
macro_rules! method_from_sides {
    () => {
        fn fields(&self) -> Vec<$crate::stream::Field> {
            Vec::new()
        }

        fn score_lag(&self) -> usize {
            self.sides().lag()
        }

        fn max_delay(&self) -> Option<usize> {
            Some(self.sides().max_delay())
        }

        fn window(&self) -> usize {
            self.sides().rows()
        }

        fn threshold(&self, width: usize) -> Option<f64> {
            Some(self.threshold_for(width))
        }
    };
}
pub(super) use method_from_sides;

/// The rows of up to eight consecutive spans: span `i` begins at entry `i` of each column.
#[derive(Clone)]
pub(super) struct Spans {
    values: Vec<f64>,
    /// The rows of a span before its last.
    kept: usize,
    /// How many spans the last rows completed.
    count: usize,
}

impl Spans {
    pub fn new(sides: Sides, width: usize) -> Self {
        let kept = 2 * sides.rows() - 1;
        Self { values: vec![0.0; (kept + LANES) * width], kept, count: 0 }
    }

    /// Moves on to the spans that up to eight more rows complete.
    pub fn advance(&mut self, rows: Rows<'_>) {
        for (number, column) in self.values.chunks_exact_mut(self.kept + LANES).enumerate() {
            column.copy_within(self.count..self.count + self.kept, 0);
            rows.map_column(number, &mut column[self.kept..][..rows.len()], saturate);
        }
        self.count = rows.len();
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.kept + LANES)
    }
}
