//! The recursion over run lengths, and the changes that follow from it.

use serde::{Deserialize, Serialize};

use super::Bocpd;
use super::runs::{Likelihood, PRIOR_ROWS, Recent, Runs, sum};
use crate::numeric::{first_above, maximum, saturate};
use crate::stream::{Detector, saved};
use crate::{Change, Error, Result, Rows};

#[derive(Clone)]
pub(super) struct Posterior<L> {
    options: Bocpd,
    likelihood: L,
    runs: Runs,
    columns: Vec<Recent>,
    /// Runs that began before this row are other places for a change that has been reported.
    open_from: u64,
    rows_seen: u64,
}

#[derive(Serialize, Deserialize)]
struct SavedPosterior {
    weights: Vec<f64>,
    statistics: Vec<Vec<f64>>,
    recent: Vec<Recent>,
    open_from: u64,
}

impl<L: Likelihood> Posterior<L> {
    pub fn new(options: &Bocpd, likelihood: L, width: usize, terms: usize) -> Self {
        Self {
            options: options.clone(),
            likelihood,
            runs: Runs::new(options.max_run_length, terms),
            columns: vec![vec![0.0; options.max_run_length.max(PRIOR_ROWS) + 1]; width],
            open_from: options.min_run_length as u64,
            rows_seen: 0,
        }
    }

    /// Takes the row at the head of the columns, and returns its score.
    fn step(&mut self, changes: &mut Vec<Change>) -> f64 {
        let position = self.rows_seen;
        self.rows_seen += 1;
        self.likelihood.absorb(&self.columns, position, &mut self.runs);

        // The run of age `a` began at row `position - a`. The oldest has no known beginning.
        let youngest = self.options.min_run_length - 1;
        let open = self.rows_seen.saturating_sub(self.open_from);
        let end = (open.min(self.options.max_run_length as u64 - 1) as usize).max(youngest);
        let total = sum(self.runs.weights()).max(f64::MIN_POSITIVE);
        let fresh = &self.runs.weights()[youngest..end];
        let score = (sum(fresh) / total).min(1.0);
        if score > self.options.threshold {
            let best = most_probable(fresh);
            let index = position - (youngest + best) as u64;
            let details = vec![fresh[best] / total];
            changes.push(Change { index, detected_at: position, score, details });
            self.open_from = self.rows_seen;
        }
        let hazard = self.options.expected_run_length.recip();
        self.runs.age((1.0 - hazard) / total, hazard);
        score
    }
}

fn most_probable(weights: &[f64]) -> usize {
    first_above(weights, maximum(weights).next_down()).unwrap_or(0)
}

impl<L: Likelihood> Detector for Posterior<L> {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        for (row, score) in scores.iter_mut().enumerate() {
            for (column, recent) in self.columns.iter_mut().enumerate() {
                recent.rotate_right(1);
                let filled = if self.rows_seen == 0 { recent.len() } else { 1 };
                recent[..filled].fill(saturate(rows.get(row, column)));
            }
            *score = self.step(changes);
        }
    }

    fn finish(&mut self, _changes: &mut Vec<Change>) {}

    fn gauge(&self, name: &str) -> Option<f64> {
        (name == "run_length").then(|| (most_probable(&self.runs.weights()[1..]) + 1) as f64)
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&SavedPosterior {
            weights: self.runs.weights().into(),
            statistics: self.runs.terms().map(Vec::from).collect(),
            recent: self.columns.clone(),
            open_from: self.open_from,
        })
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let SavedPosterior { weights, statistics, recent, open_from } = saved::decode(saved)?;
        let fits = |table: &[Vec<f64>], height: usize, len: usize| {
            table.len() == height
                && table.iter().all(|row| row.len() == len && row.iter().all(|x| x.is_finite()))
        };
        let count = self.options.max_run_length;
        let whole = weights.len() == count
            && weights.iter().all(|weight| (0.0..2.0).contains(weight))
            && fits(&statistics, self.runs.terms().count(), count)
            && fits(&recent, self.columns.len(), self.columns[0].len());
        if !whole {
            return Err(Error::damaged("its runs do not fit its options"));
        }
        self.runs.weights_mut().copy_from_slice(&weights);
        for (term, saved) in self.runs.terms_mut().zip(&statistics) {
            term.copy_from_slice(saved);
        }
        (self.columns, self.open_from, self.rows_seen) = (recent, open_from, rows_seen);
        Ok(())
    }
}
