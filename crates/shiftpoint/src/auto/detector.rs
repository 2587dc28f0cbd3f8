//! All columns together: one event for what they share, and the saved state.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::column::{Column, Found};
use super::{Auto, Rules, migration};
use crate::baseline::Periods;
use crate::baseline::online::Cycles;
use crate::numeric::saturate;
use crate::stream::{Detector, NO_TIME, saved};
use crate::{Change, Error, Result, Rows};

/// That of the saved state, which `docs/formats.md` lays out. Any change of it needs a new one.
const REVISION: u32 = 2;
/// Changes of different columns that lie within so many values of each other are one event.
const SAME_EVENT: u64 = 2;

#[derive(Clone)]
pub(super) struct AutoDetector {
    options: Arc<(Periods, Rules)>,
    width: usize,
    state: State,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    revision: u32,
    pub rows: u64,
    /// Empty until the first row shows whether there is a clock.
    pub columns: Vec<Column>,
    /// The column and index of the last change.
    pub last: Option<(usize, u64)>,
    /// A row settles one change, so those of other columns wait for the next. At most one each.
    pub waiting: VecDeque<(usize, Found)>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            revision: REVISION,
            rows: 0,
            columns: Vec::new(),
            last: None,
            waiting: VecDeque::new(),
        }
    }
}

impl AutoDetector {
    pub fn new(options: &Auto, width: usize) -> Self {
        let options = Arc::new((options.period.clone(), Rules::new(options)));
        Self { options, width, state: State::default() }
    }
}

/// Puts a change in its place, by score.
#[cold]
fn enqueue(waiting: &mut VecDeque<(usize, Found)>, column: usize, found: Found) {
    waiting.retain(|(other, waiter)| (*other, waiter.kind) != (column, found.kind));
    let place = waiting.iter().take_while(|(_, other)| other.score >= found.score).count();
    waiting.insert(place, (column, found));
}

/// In the order of [`Auto`]'s fields.
fn details(found: &Found, column: usize) -> Vec<f64> {
    let &Found { kind, before, after, recovered, .. } = found;
    let (kind, is_up) = (f64::from(kind as u8), f64::from(after > before));
    vec![kind, is_up, after - before, before, after, column as f64, recovered.into()]
}

impl State {
    /// The strongest waiting change that is not part of the last.
    #[cold]
    fn report(&mut self, rules: &Rules) -> Option<Change> {
        let (last, row) = (self.last, self.rows - 1);
        let is_own_event = |(column, found): &(usize, Found)| {
            last.is_none_or(|(other, index)| {
                other == *column || found.index.abs_diff(index) > SAME_EVENT * u64::from(found.span)
            })
        };
        let (column, found) = std::iter::from_fn(|| self.waiting.pop_front()).find(is_own_event)?;
        let oldest =
            row.saturating_sub(rules.lookback()).max(last.map_or(0, |(_, index)| index + 1));
        let index = found.index.max(oldest).min(row);
        self.last = Some((column, index));
        if let Some(alert) = &mut self.columns[column].trackers[found.kind as usize].alert
            && let Some([first, _]) = alert.reported.as_mut().filter(|[_, seen]| *seen == row)
        {
            *first = index;
        }
        Some(Change {
            index,
            detected_at: row,
            score: found.score,
            details: details(&found, column),
        })
    }
}

impl Detector for AutoDetector {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        let ((periods, rules), state, clock) = (&*self.options, &mut self.state, rows.clock());
        if state.columns.is_empty() {
            state.columns =
                vec![Column::new(Cycles::new(periods, clock.is_some()), rules); self.width];
        }
        for (row, score) in scores.iter_mut().enumerate() {
            let (time, mut highest) = (clock.map_or(NO_TIME, |clock| clock[row]), f64::NAN);
            for (at, column) in state.columns.iter_mut().enumerate() {
                let value = rows.get(row, at);
                if value.is_finite() {
                    let report = &mut |found| enqueue(&mut state.waiting, at, found);
                    let own = column.push(state.rows, time, saturate(value), rules, report);
                    highest = if highest > own { highest } else { own };
                } else {
                    column.skip();
                }
            }
            *score = highest;
            state.rows += 1;
            if !state.waiting.is_empty() {
                changes.extend(state.report(rules));
            }
        }
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        let state = &mut self.state;
        while state.last.is_some_and(|(_, index)| index + 1 < state.rows)
            && let Some(change) = state.report(&self.options.1)
        {
            changes.push(change);
        }
    }

    fn open_alerts(&self) -> Vec<Change> {
        let mut alerts = Vec::new();
        for (at, column) in self.state.columns.iter().enumerate() {
            alerts.extend(column.open_alerts().map(|(found, detected_at)| Change {
                index: found.index,
                detected_at,
                score: found.score,
                details: details(&found, at),
            }));
        }
        alerts
    }

    fn gauge(&self, name: &str) -> Option<f64> {
        // A column that has had no value does not hold back the others.
        let mut watched =
            self.state.columns.iter().filter(|column| column.history.count() > 0).peekable();
        (name == "learning")
            .then(|| f64::from(watched.peek().is_none() || watched.any(Column::is_learning)))
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&self.state)
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        /// Release 0.2.0 wrote none.
        #[derive(Deserialize)]
        struct Revision {
            revision: Option<u32>,
        }
        let state = match saved::decode::<State>(saved) {
            Ok(state) if state.revision == REVISION => state,
            outcome => match saved::decode::<Revision>(saved)?.revision {
                None => migration::from_revision_1(saved, &self.options.1)?,
                Some(REVISION) => outcome?,
                Some(other) => {
                    return Err(Error::Saved(format!(
                        "the state of Auto has revision {other}, and this shiftpoint reads up to \
                         {REVISION}; upgrade shiftpoint"
                    )));
                }
            },
        };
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
