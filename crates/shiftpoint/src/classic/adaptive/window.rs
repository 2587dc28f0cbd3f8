//! The detector that ADWIN and SEED share.

use std::cell::RefCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bucket::Bucket;
use super::cuts::{Bound, Suffixes, best_split, outlying_buckets};
use crate::numeric::saturate;
use crate::stream::{Detector, Excerpt, Field, History, SavedHistory, saved};
use crate::{Change, Error, Result, Rows};

/// The window that a change leaves: its number of rows, and their mean.
pub(super) const FIELDS: [Field; 2] = [Field::integer("width"), Field::float("estimation")];
pub(super) const MAX_PERIOD: usize = 1_000_000;
/// So many tested rows are kept as they came, to place a change at its exact row.
const EXACT_ROWS: usize = 2000;

/// How a method summarises its window.
pub(super) trait Packing: Clone + Send + Sync + 'static {
    /// Rows between tests.
    fn period(&self) -> usize;

    fn bound(&self) -> Bound;

    /// Adds values, which end before row `end`, to the buckets.
    fn pack(&self, buckets: &mut Vec<Bucket>, values: &[f64], end: u64);

    /// How many of the newest rows are kept as they came.
    fn kept_rows(&self) -> usize {
        EXACT_ROWS + self.period()
    }
}

#[derive(Clone)]
pub(super) struct AdaptiveWindow<P> {
    packing: P,
    /// The window at the last test, oldest first.
    buckets: Vec<Bucket>,
    history: History,
}

/// One for each thread, so that a monitor neither keeps nor makes one for each key.
#[derive(Default)]
struct Scratch {
    excerpt: Excerpt,
    suffixes: Suffixes,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

#[derive(Serialize, Deserialize)]
struct SavedWindow {
    buckets: Vec<Bucket>,
    history: SavedHistory,
}

impl<P: Packing> AdaptiveWindow<P> {
    pub fn new(packing: P) -> Self {
        Self { history: History::new(1, packing.kept_rows()), packing, buckets: Vec::new() }
    }

    /// The rows that have come since the last test.
    fn untested(&self) -> Range<u64> {
        let end = self.history.end();
        end - end % self.packing.period() as u64..end
    }

    /// Adds rows to the window and tests it. Returns the score.
    fn test(
        &mut self,
        new: Range<u64>,
        batch: Option<Rows<'_>>,
        Scratch { excerpt, suffixes }: &mut Scratch,
        out: &mut Vec<Change>,
    ) -> f64 {
        let (end, bound) = (new.end, self.packing.bound());
        read(&self.history, new, batch, excerpt);
        self.packing.pack(&mut self.buckets, &excerpt.values, end);
        let all = suffixes.gather(&self.buckets);
        let score = bound.score(all, suffixes);
        if score > 1.0 {
            let index = self.cut(all, end, batch, excerpt);
            let kept = Bucket::joined(self.buckets.iter().copied()).expect("a cut leaves rows");
            let details = vec![kept.rows as f64, kept.mean];
            out.push(Change { index, detected_at: end - 1, score, details });
        } else if bound.value_range.is_none() {
            self.buckets.drain(..outlying_buckets(&self.buckets, all));
        }
        score
    }

    /// Drops all that precedes the change, so that it is not found again. Returns its index.
    fn cut(
        &mut self,
        all: Bucket,
        end: u64,
        batch: Option<Rows<'_>>,
        excerpt: &mut Excerpt,
    ) -> u64 {
        let exact = all.rows.min(self.packing.kept_rows() as u64);
        read(&self.history, end - exact..end, batch, excerpt);
        let newer = best_split(&self.buckets, all, &excerpt.values);
        if newer <= exact {
            self.buckets.clear();
            let values = &excerpt.values[(exact - newer) as usize..];
            self.packing.pack(&mut self.buckets, values, end);
        } else {
            let mut left = all.rows;
            self.buckets.retain(|bucket| {
                left -= bucket.rows;
                left < newer
            });
        }
        end - newer.min(exact)
    }
}

fn read(history: &History, range: Range<u64>, batch: Option<Rows<'_>>, out: &mut Excerpt) {
    let kept = history.copy(range, batch, out);
    assert!(kept, "the history holds the newest rows");
    for value in &mut out.values {
        *value = saturate(*value);
    }
}

impl<P: Packing> Detector for AdaptiveWindow<P> {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        scores.fill(f64::NAN);
        let period = self.packing.period();
        SCRATCH.with_borrow_mut(|scratch| {
            for at in (self.quiet_rows()..rows.len()).step_by(period) {
                let end = self.history.end() + at as u64 + 1;
                scores[at] = self.test(end - period as u64..end, Some(rows), scratch, changes);
            }
        });
        self.history.append(rows, None);
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        if !self.untested().is_empty() {
            self.test(self.untested(), None, &mut Scratch::default(), changes);
        }
    }

    fn quiet_rows(&self) -> usize {
        let Range { start, end } = self.untested();
        self.packing.period() - 1 - (end - start) as usize
    }

    fn gauge(&self, name: &str) -> Option<f64> {
        let mut untested = Excerpt::default();
        read(&self.history, self.untested(), None, &mut untested);
        let singles = untested.values.into_iter().map(Bucket::single);
        let all = Bucket::joined(self.buckets.iter().copied().chain(singles))?;
        match name {
            "width" => Some(all.rows as f64),
            "estimation" => Some(all.mean),
            "variance" => Some(all.squares / all.rows as f64),
            _ => None,
        }
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&SavedWindow { buckets: self.buckets.clone(), history: self.history.save() })
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let SavedWindow { buckets, history } = saved::decode(saved)?;
        self.history.restore(history, rows_seen)?;
        let rows = buckets.iter().fold(0u64, |rows, bucket| rows.saturating_add(bucket.rows));
        if rows > self.untested().start || !buckets.iter().all(Bucket::is_possible) {
            return Err(Error::damaged("its window does not fit its rows"));
        }
        self.buckets = buckets;
        Ok(())
    }
}
