//! All columns together: one event for what they share, and only what the user asked to hear of.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Auto;
use super::column::{Column, Found};
use super::cycles::Cycles;
use super::evidence::Rules;
use crate::numeric::{max, saturate, vectorized};
use crate::stream::{Detector, Method, saved};
use crate::{Change, Error, Result, Rows};

/// Changes of different columns that lie within so many values of each other are one event.
const SAME_EVENT: u64 = 2;

#[derive(Clone)]
pub(super) struct AutoDetector {
    options: Arc<Auto>,
    width: usize,
    state: State,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    rows: u64,
    /// Empty until the first row shows whether there is a clock.
    columns: Vec<Column>,
    /// The column and index of the last change.
    last: Option<(usize, u64)>,
    /// A row settles one change, so those of other columns wait for the next. At most one each.
    waiting: VecDeque<(usize, Found)>,
}

impl AutoDetector {
    pub fn new(options: Auto, width: usize) -> Self {
        Self { options: Arc::new(options), width, state: State::default() }
    }
}

/// Puts a change that the user wants to hear of in its place, by score.
#[cold]
fn enqueue(waiting: &mut VecDeque<(usize, Found)>, column: usize, found: Found, options: &Auto) {
    if options.direction.allows(found.after - found.before)
        && options.min_size.is_none_or(|size| size.allows(found.before, found.after))
    {
        waiting.retain(|&(other, _)| other != column);
        let place = waiting.iter().take_while(|(_, other)| other.score >= found.score).count();
        waiting.insert(place, (column, found));
    }
}

impl State {
    /// The strongest waiting change that is not part of the last.
    #[cold]
    fn report(&mut self, options: &Auto) -> Option<Change> {
        let (last, row) = (self.last, self.rows - 1);
        let is_own_event = |(column, found): &(usize, Found)| {
            last.is_none_or(|(other, index)| {
                other == *column || found.index.abs_diff(index) > SAME_EVENT * u64::from(found.span)
            })
        };
        let (column, found) = std::iter::from_fn(|| self.waiting.pop_front()).find(is_own_event)?;
        let Found { score, kind, before, after, recovered, .. } = found;
        let oldest = row.saturating_sub(options.lookback() as u64);
        let index = found.index.max(oldest).max(last.map_or(0, |(_, index)| index + 1)).min(row);
        self.last = Some((column, index));
        let (kind, is_up) = (f64::from(kind as u8), f64::from(after > before));
        let details =
            vec![kind, is_up, after - before, before, after, column as f64, recovered.into()];
        Some(Change { index, detected_at: row, score, details })
    }
}

impl Detector for AutoDetector {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        let (options, state, clock) = (&*self.options, &mut self.state, rows.clock());
        let rules = Rules { caution: options.sensitivity.recip(), min_rows: options.min_rows };
        if state.columns.is_empty() {
            let column = Column::new(Cycles::new(&options.period, clock.is_some()));
            state.columns = vec![column; self.width];
        }
        // The sorted windows are updated in vectors that the compiler finds.
        vectorized!(_ => for (row, score) in scores.iter_mut().enumerate() {
            let (time, mut highest) = (clock.map(|clock| clock[row]), 0.0);
            for (at, column) in state.columns.iter_mut().enumerate() {
                let offer = |found| enqueue(&mut state.waiting, at, found, options);
                highest =
                    max(highest, column.push(saturate(rows.get(row, at)), time, rules, offer));
            }
            *score = highest;
            state.rows += 1;
            if !state.waiting.is_empty() {
                changes.extend(state.report(options));
            }
        });
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        let state = &mut self.state;
        while state.last.is_some_and(|(_, index)| index + 1 < state.rows)
            && let Some(change) = state.report(&self.options)
        {
            changes.push(change);
        }
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&self.state)
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let state: State = saved::decode(saved)?;
        let fits = |column: usize, index: u64| column < self.width && index < rows_seen;
        if state.rows != rows_seen
            || state.columns.len() != self.width
            || !state.columns.iter().all(|column| column.is_sound(rows_seen))
            || !state.last.is_none_or(|(column, index)| fits(column, index))
            || !state.waiting.iter().all(|(at, found)| fits(*at, found.index))
        {
            return Err(Error::damaged("its parts contradict each other"));
        }
        self.state = state;
        Ok(())
    }
}
