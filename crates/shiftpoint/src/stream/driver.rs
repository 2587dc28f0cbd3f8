//! One stream of rows through one detector.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::{
    AsMethod, Change, Detector, Domain, Interrupt, IntoRows, Method, Rows, RunContext, saved,
};
use crate::{Error, Result};

/// Calls shorter than this just finish.
const SHORT_NANOSECONDS: f64 = 100e3;
/// Calls longer than this can be interrupted, whatever a copy of the state costs.
const LONG_NANOSECONDS: f64 = 50e6;
/// Single rows are gathered into batches of at most this many.
const MAX_GATHERED_ROWS: usize = 128;
/// Row numbers are signed 64-bit integers in tables, and must have room to grow.
pub(crate) const MAX_ROWS: u64 = 1 << 62;

/// What a batch settled.
#[derive(Debug, Clone, PartialEq)]
pub struct Update {
    /// The row that the first score belongs to.
    pub offset: u64,
    /// Over all updates and the flush, one for each row; NaN where undefined.
    pub scores: Vec<f64>,
    /// In the order of their indices.
    pub changes: Vec<Change>,
}

/// What [`Stream::update_into`] settled.
#[derive(Debug, Clone, PartialEq)]
pub struct Settled {
    /// How many of the first scores fall before the start of the stream, and mean nothing.
    pub skipped: usize,
    /// The row that the first score after those belongs to.
    pub offset: u64,
    /// In the order of their indices.
    pub changes: Vec<Change>,
}

/// A detector on one stream. A call that fails leaves it as it was.
///
/// `M` is any [`Method`], or an enum of several. It must be serialisable only to be saved.
#[derive(Clone)]
pub struct Stream<M> {
    options: Arc<M>,
    /// Absent until rows show how many columns there are.
    shape: Option<Shape>,
    /// Absent before the first row and after the end.
    detector: Option<Box<dyn Detector>>,
    /// Pushed rows that are sure to settle nothing, kept back to be scored together.
    gathered: Vec<f64>,
    /// How many more rows may join them.
    room: usize,
    rows_seen: u64,
    ended: bool,
}

/// What follows from the options and the number of columns.
#[derive(Clone, Copy)]
struct Shape {
    width: usize,
    domain: Domain,
    threshold: Option<f64>,
}

/// The tag leaves room for files that hold other things.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Saved<M> {
    Stream {
        options: M,
        width: Option<usize>,
        rows_seen: u64,
        ended: bool,
        detector: Option<ByteBuf>,
    },
}

impl<M: AsMethod> Stream<M> {
    /// A stream with no rows yet, for one of our methods or one of your own.
    pub fn with_method(options: M) -> Result<Self> {
        options.method().validate()?;
        Ok(Self::unstarted(Arc::new(options)))
    }

    fn unstarted(options: Arc<M>) -> Self {
        let gathered = Vec::new();
        Self { options, shape: None, detector: None, gathered, room: 0, rows_seen: 0, ended: false }
    }

    /// The options that it was made with.
    pub fn options(&self) -> &M {
        &self.options
    }

    /// What the options imply.
    pub fn method(&self) -> &dyn Method {
        self.options.method()
    }

    /// How many rows it has taken.
    pub fn rows_seen(&self) -> u64 {
        self.rows_seen
    }

    /// The score that a change must exceed: for one column, until rows show otherwise.
    pub fn threshold(&self) -> Option<f64> {
        self.shape.map_or_else(|| self.method().threshold(1), |shape| shape.threshold)
    }

    /// See [`Detector::gauge`]. There is none before the first row or after the end.
    pub fn gauge(&mut self, name: &str) -> Option<f64> {
        self.score_gathered();
        self.detector.as_ref()?.gauge(name)
    }

    /// Forgets all rows.
    pub fn reset(&mut self) {
        *self = self.unused_copy();
    }

    pub(crate) fn unused_copy(&self) -> Self {
        Self::unstarted(Arc::clone(&self.options))
    }

    /// Whether a batch is too brief to be worth releasing a lock for.
    pub fn is_short(&self, rows: Rows<'_>) -> bool {
        rows.len() as f64 * self.method().row_cost(rows.width()) < SHORT_NANOSECONDS
    }

    /// Takes a batch: a slice, an `ndarray` array or view, or [`Rows`].
    pub fn update<'a>(&mut self, rows: impl IntoRows<'a>) -> Result<Update> {
        let batch = rows.into_rows()?;
        let rows = batch.rows();
        let mut scores = vec![0.0; rows.len()];
        let Settled { skipped, offset, changes } =
            self.update_into(rows, &mut scores, &Interrupt::never())?;
        scores.drain(..skipped);
        Ok(Update { offset, scores, changes })
    }

    /// Takes a batch, and writes its scores into the caller's memory.
    ///
    /// # Panics
    ///
    /// If `scores` is not as long as `rows`.
    pub fn update_into(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        interrupt: &Interrupt<'_>,
    ) -> Result<Settled> {
        assert_eq!(rows.len(), scores.len());
        if self.ended {
            return Err(Error::Ended);
        }
        let lag = self.method().score_lag() as u64;
        let skipped = (lag.saturating_sub(self.rows_seen) as usize).min(rows.len());
        let offset = self.rows_seen.saturating_sub(lag);
        let changes =
            if rows.is_empty() { Vec::new() } else { self.feed(rows, scores, interrupt)? };
        Ok(Settled { skipped, offset, changes })
    }

    /// Takes one row. Its score is not kept.
    #[inline]
    pub fn push(&mut self, row: &[f64]) -> Result<Option<Change>> {
        match self.shape {
            Some(shape) if self.room > 0 && row.len() == shape.width => {
                shape.domain.check(Rows::row(row))?;
                self.gathered.extend_from_slice(row);
                self.room -= 1;
                self.rows_seen += 1;
                Ok(None)
            }
            _ => self.score_row(Rows::row_major(row, row.len())?),
        }
    }

    /// One row cannot be interrupted, so a running detector takes it with none of a batch's care.
    fn score_row(&mut self, row: Rows<'_>) -> Result<Option<Change>> {
        self.score_gathered();
        let (Some(shape), Some(detector)) = (self.shape, &mut self.detector) else {
            return Ok(self.update(row)?.changes.pop());
        };
        row.require_width(shape.width)?;
        self.options.method().clock_use().check(row)?;
        shape.domain.check(row)?;
        let mut changes = Vec::new();
        detector.advance(row, &mut [0.0], &mut changes);
        self.rows_seen += 1;
        self.room = detector.quiet_rows().min(MAX_GATHERED_ROWS);
        Ok(changes.pop())
    }

    /// Ends the stream and settles the rest. A second call finds nothing left.
    pub fn flush(&mut self) -> Update {
        self.score_gathered();
        let mut changes = Vec::new();
        let mut unscored = 0;
        if let Some(mut detector) = self.detector.take() {
            detector.finish(&mut changes);
            unscored = self.rows_seen.min(self.method().score_lag() as u64);
        }
        (self.ended, self.room) = (true, 0);
        let scores = vec![f64::NAN; unscored as usize];
        Update { offset: self.rows_seen - unscored, scores, changes }
    }

    fn feed(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Change>> {
        self.score_gathered();
        let method = self.options.method();
        let rows = rows.for_method(method);
        let (domain, row_cost) = (method.domain(), method.row_cost(rows.width()));
        self.shape.map_or(Ok(()), |shape| rows.require_width(shape.width))?;
        method.clock_use().check(rows)?;
        let nanoseconds = rows.len() as f64 * row_cost;
        let copy_would_dominate =
            rows.len() < 4 * method.window() && nanoseconds < LONG_NANOSECONDS;
        let mut changes = Vec::new();
        match &mut self.detector {
            Some(detector) if nanoseconds < SHORT_NANOSECONDS || copy_would_dominate => {
                domain.check(rows)?;
                detector.advance(rows, scores, &mut changes);
            }
            slot => {
                let mut copy = slot.clone().map_or_else(|| method.start(rows.width()), Ok)?;
                copy.run(rows, scores, &mut changes, &RunContext { domain, row_cost, interrupt })?;
                interrupt.check_now()?;
                *slot = Some(copy);
            }
        }
        self.shape.get_or_insert_with(|| Shape::new(method, rows.width()));
        self.rows_seen += rows.len() as u64;
        let quiet = self.detector.as_ref().map_or(0, |detector| detector.quiet_rows());
        self.room = quiet.min(MAX_GATHERED_ROWS);
        Ok(changes)
    }

    fn score_gathered(&mut self) {
        if let (Some(shape), Some(detector)) = (self.shape, &mut self.detector)
            && !self.gathered.is_empty()
            && let Ok(rows) = Rows::row_major(&self.gathered, shape.width)
        {
            detector.advance(rows, &mut [0.0; MAX_GATHERED_ROWS][..rows.len()], &mut Vec::new());
            self.gathered.clear();
        }
    }

    /// The whole state, in the saved-state format.
    pub fn to_bytes(&mut self) -> Vec<u8>
    where
        M: Serialize,
    {
        self.score_gathered();
        saved::seal(&Saved::Stream {
            options: self.options(),
            width: self.shape.map(|shape| shape.width),
            rows_seen: self.rows_seen,
            ended: self.ended,
            detector: self.detector.as_ref().map(|detector| detector.save().into()),
        })
    }

    /// Carries on from [`Stream::to_bytes`], with the same bits as an unbroken run.
    pub fn restore(bytes: &[u8]) -> Result<Self>
    where
        M: DeserializeOwned,
    {
        let Saved::Stream { options, width, rows_seen, ended, detector } = saved::open(bytes)?;
        let mut stream = Self::with_method(options).map_err(Error::damaged)?;
        let started = rows_seen > 0;
        if rows_seen > MAX_ROWS
            || width.is_some_and(|width| width > 0) != started
            || detector.is_some() != (started && !ended)
        {
            return Err(Error::damaged("its parts contradict each other"));
        }
        if let Some(width) = width.filter(|_| started) {
            let mut restored = stream.method().start(width).map_err(Error::damaged)?;
            if let Some(saved) = detector {
                restored.restore(&saved, rows_seen)?;
                stream.detector = Some(restored);
            }
            stream.shape = Some(Shape::new(stream.method(), width));
        }
        (stream.rows_seen, stream.ended) = (rows_seen, ended);
        Ok(stream)
    }
}

impl Shape {
    fn new(method: &dyn Method, width: usize) -> Self {
        Self { width, domain: method.domain(), threshold: method.threshold(width) }
    }
}
