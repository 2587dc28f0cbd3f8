//! From intervals to alarms, and from runs of alarms to changes.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::bootstrap::Estimate;
use crate::Change;
use crate::stream::Field;

/// What is known of one bag. The numbers are NaN where its window is incomplete.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The score of a change at this bag.
    pub score: f64,
    /// The lower bound of the score's interval.
    pub low: f64,
    /// Its upper bound.
    pub high: f64,
    /// How far `low` lies above the `high` of `test` bags earlier (Equation 20). If that raises
    /// no alarm but the bag lies far from all reference bags, the logarithm of how much too far.
    pub margin: f64,
}

impl Verdict {
    /// The columns of [`Change::details`].
    pub const FIELDS: [Field; 3] =
        [Field::float("low"), Field::float("high"), Field::float("margin")];

    pub(super) const UNDEFINED: Self =
        Self { score: f64::NAN, low: f64::NAN, high: f64::NAN, margin: f64::NAN };

    /// Whether the bag raises an alarm.
    pub fn is_alarm(&self) -> bool {
        self.margin > 0.0
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Alarms {
    /// The upper bounds of the last `test` intervals.
    highs: VecDeque<f64>,
    /// The best bag of the open run of alarms.
    candidate: Option<Candidate>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Candidate {
    index: u64,
    verdict: Verdict,
}

impl Alarms {
    /// Judges the next bag. A run of alarms is one change, at its greatest score, and is settled
    /// when it ends or that score has stood for `test` bags.
    pub fn judge(
        &mut self,
        index: u64,
        estimate: Estimate,
        test: usize,
    ) -> (Verdict, Option<Change>) {
        let Estimate { score, low, high, isolation } = estimate;
        let earlier = if self.highs.len() == test { self.highs.pop_front() } else { None };
        self.highs.push_back(high);
        let margin = earlier.map_or(f64::NAN, |high| low - high);
        let margin = if margin <= 0.0 && isolation > 0.0 { isolation } else { margin };
        let verdict = Verdict { score, low, high, margin };
        if verdict.is_alarm() && self.candidate.is_none_or(|best| score > best.verdict.score) {
            self.candidate = Some(Candidate { index, verdict });
        }
        let test = test as u64;
        let is_over =
            !verdict.is_alarm() || self.candidate.is_some_and(|best| index - best.index == test);
        (verdict, if is_over { self.settle(index + test - 1) } else { None })
    }

    /// Ends the open run, if there is one.
    pub fn settle(&mut self, detected_at: u64) -> Option<Change> {
        let Candidate { index, verdict: Verdict { score, low, high, margin } } =
            self.candidate.take()?;
        Some(Change { index, detected_at, score, details: vec![low, high, margin] })
    }

    /// Whether this could be the state after the given bags were judged.
    pub fn is_valid(&self, judged: std::ops::Range<u64>, test: usize) -> bool {
        let recent = judged.start.max(judged.end.saturating_sub(test as u64))..judged.end;
        self.highs.len() == recent.clone().count()
            && self.highs.iter().all(|high| high.is_finite())
            && self
                .candidate
                .is_none_or(|best| recent.contains(&best.index) && best.verdict.score.is_finite())
    }
}
