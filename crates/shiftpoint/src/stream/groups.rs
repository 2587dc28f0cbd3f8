//! Several whole series, one after another in a batch.

use super::{AsMethod, Interrupt, Rows, Stream, parallel};
use crate::{Change, Error, Result};

/// Where each series begins, and then the end of the last.
#[derive(Debug, Clone, Copy)]
pub struct Groups<'a>(pub &'a [usize]);

impl Groups<'_> {
    /// Refuses groups that do not cover so many rows.
    pub(crate) fn check(self, rows: usize) -> Result<()> {
        let edges = self.0;
        if !edges.is_sorted() || edges.first() != Some(&0) || edges.last() != Some(&rows) {
            return Err(Error::Data("the groups do not cover the rows in order".into()));
        }
        Ok(())
    }

    /// Works on each series, on up to `threads` threads. Results come with their first rows.
    pub(crate) fn map<R: Send>(
        self,
        rows: Rows<'_>,
        row_cost: f64,
        threads: Option<usize>,
        work: impl Fn(Rows<'_>) -> Result<R> + Sync,
    ) -> Result<Vec<(usize, R)>> {
        self.check(rows.len())?;
        let mut spans: Vec<_> = self.0.windows(2).map(|pair| pair[0]..pair[1]).collect();
        let threads = parallel::threads_for(rows.len() as f64 * row_cost, threads);
        let shares = parallel::share_out(&mut spans, threads, ExactSizeIterator::len);
        let outcomes = parallel::map(shares, |spans| {
            let results =
                spans.iter().map(|span| Ok((span.start, work(rows.slice(span.clone()))?)));
            results.collect::<Vec<_>>()
        });
        outcomes.into_iter().flatten().collect()
    }

    /// Runs each series to its end through a new stream like `model`, and gives every change and
    /// score. Rows are numbered from the start of `rows`.
    pub fn detect(
        self,
        model: &Stream<impl AsMethod + Send + Sync>,
        rows: Rows<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<(Vec<Change>, Vec<f64>)> {
        let row_cost = model.method().row_cost(rows.width());
        let parts = self.map(rows, row_cost, None, |rows| {
            let (mut stream, mut scores) = (model.unused_copy(), vec![0.0; rows.len()]);
            let settled = stream.update_into(rows, &mut scores, interrupt)?;
            let last = stream.flush();
            scores.splice(..settled.skipped, []);
            scores.extend(last.scores);
            Ok(([settled.changes, last.changes], scores))
        })?;
        let (mut changes, mut scores) = (Vec::new(), Vec::with_capacity(rows.len()));
        for (first, (found, own_scores)) in parts {
            changes.extend(found.into_iter().flatten().map(|change| Change {
                index: change.index + first as u64,
                detected_at: change.detected_at + first as u64,
                ..change
            }));
            scores.extend(own_scores);
        }
        Ok((changes, scores))
    }
}
