//! What a streaming method supplies.

use dyn_clone::DynClone;

use super::{Change, ClockUse, Domain, Field, Interrupt, Rows};
use crate::Result;

/// A method's options, and all that follows from them alone.
///
/// `examples/cusum.rs` implements this and [`Detector`] outside the crate.
pub trait Method {
    /// Refuses options that suit no data.
    fn validate(&self) -> Result<()>;

    /// A detector for rows of `width` columns, or a refusal before anything is allocated.
    fn start(&self, width: usize) -> Result<Box<dyn Detector>>;

    /// The method's own columns, in the order of [`Change::details`].
    fn fields(&self) -> Vec<Field>;

    /// The values that it reads.
    fn domain(&self) -> Domain {
        Domain::Reals
    }

    /// What it needs of [`Rows::clock`].
    fn clock_use(&self) -> ClockUse {
        ClockUse::Ignored
    }

    /// Whether it passes over a gap in its own column alone, in [rows that allow gaps](Rows::with_gaps).
    fn takes_gaps(&self) -> bool {
        false
    }

    /// The score of row `t` is known when row `t + score_lag` arrives.
    fn score_lag(&self) -> usize;

    /// The bound on `detected_at - index`, if there is one.
    fn max_delay(&self) -> Option<usize>;

    /// How far behind the newest row a change can lie when it is first reported, or first named by
    /// [`Detector::open_candidate`]. A wrapper keeps that many rows.
    fn lookback(&self) -> usize {
        self.max_delay().unwrap_or(self.score_lag())
    }

    /// The rows that the method takes as typical of one side of a change.
    fn window(&self) -> usize;

    /// The score that a change must exceed, if there is one.
    fn threshold(&self, width: usize) -> Option<f64>;

    /// Roughly the nanoseconds that a row takes. It sizes work, and never affects results.
    fn row_cost(&self, width: usize) -> f64;
}

/// A [`Method`], or a choice among several that can lend the one chosen.
pub trait AsMethod {
    /// What all methods have in common.
    fn method(&self) -> &dyn Method;
}

impl<M: Method> AsMethod for M {
    fn method(&self) -> &dyn Method {
        self
    }
}

/// The state of a method on one stream.
///
/// Results depend on the rows and their numbers alone, never on where batches end. Indices rise,
/// and a row settles at most one change.
pub trait Detector: DynClone + Send + Sync {
    /// Takes checked rows. `scores[i]` receives the score that row `i` makes known, or NaN.
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>);

    /// Takes a long, unchecked batch. After an error the detector must be thrown away.
    fn run(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        changes: &mut Vec<Change>,
        context: &RunContext<'_>,
    ) -> Result<()> {
        context.in_chunks(rows, scores, |rows, scores| self.advance(rows, scores, changes))
    }

    /// Settles what the end of the stream leaves open.
    fn finish(&mut self, changes: &mut Vec<Change>);

    /// How many more rows are sure to settle nothing. Single rows are gathered for that long.
    fn quiet_rows(&self) -> usize {
        0
    }

    /// The index that may yet be reported after more than [`Method::lookback`] rows.
    fn open_candidate(&self) -> Option<u64> {
        None
    }

    /// The changes that have neither recovered nor settled, as they stand now, if it keeps such state.
    fn open_alerts(&self) -> Vec<Change> {
        Vec::new()
    }

    /// A named reading of the present state, such as the width of an adaptive window.
    fn gauge(&self, _name: &str) -> Option<f64> {
        None
    }

    /// The state, less whatever [`Detector::restore`] can work out again.
    fn save(&self) -> Vec<u8>;

    /// Brings a new detector to a state saved after `rows_seen` rows. The bytes are not trusted.
    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()>;
}

dyn_clone::clone_trait_object!(Detector);

/// What [`Detector::run`] needs to check a long batch, and to stop in the middle of it.
pub struct RunContext<'a> {
    pub(crate) domain: Domain,
    pub(crate) row_cost: f64,
    pub(crate) interrupt: &'a Interrupt<'a>,
}

impl RunContext<'_> {
    /// Hands over checked chunks, small enough to stay in the cache and to stop between.
    pub fn in_chunks(
        &self,
        rows: Rows<'_>,
        scores: &mut [f64],
        mut advance: impl FnMut(Rows<'_>, &mut [f64]),
    ) -> Result<()> {
        const MAX_CHUNK_NANOSECONDS: f64 = 5e6;
        let size = ((MAX_CHUNK_NANOSECONDS / self.row_cost) as usize).clamp(1, 4096);
        for (number, scores) in scores.chunks_mut(size).enumerate() {
            let chunk = rows.slice(number * size..number * size + scores.len());
            self.interrupt.check()?;
            self.domain.check(chunk)?;
            advance(chunk, scores);
        }
        Ok(())
    }
}
