//! From a stream of scores to the peaks among them.

use serde::{Deserialize, Serialize};

use super::{Excerpt, History, Rows};
use crate::numeric::{first_above, maximum};

/// Which scores above the threshold are peaks. Of equal scores, the first wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PeakRule {
    /// The greatest within this many rows on either side.
    Within(usize),
    /// The greatest of an unbroken run above the threshold.
    Runs,
}

impl PeakRule {
    /// How many scores on either side of a peak must be kept.
    pub fn radius(self) -> usize {
        match self {
            Self::Within(radius) => radius,
            Self::Runs => 0,
        }
    }
}

/// A score, and its position in the stream of scores.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peak {
    pub position: u64,
    pub score: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct PeakPicker {
    rule: PeakRule,
    threshold: f64,
    /// The best score above the threshold since the last one was settled.
    pub candidate: Option<Peak>,
    recent: History,
}

impl PeakPicker {
    pub fn new(rule: PeakRule, threshold: f64) -> Self {
        Self { rule, threshold, candidate: None, recent: History::new(1, 2 * rule.radius()) }
    }

    pub fn rule(&self) -> PeakRule {
        self.rule
    }

    /// Forgets everything; the next score is number `position`.
    pub fn restart(&mut self, position: u64) {
        self.candidate = None;
        self.recent.restart(position);
    }

    /// How many more scores are sure to settle nothing.
    pub fn quiet_scores(&self) -> usize {
        match (self.rule, self.candidate) {
            (PeakRule::Within(radius), Some(best)) => {
                (best.position + radius as u64 - self.recent.end()) as usize
            }
            (rule, _) => rule.radius(),
        }
    }

    /// Reports each peak with the position of the score that settled it.
    pub fn feed(&mut self, scores: &[f64], report: impl FnMut(Peak, u64)) {
        match self.rule {
            PeakRule::Within(radius) => self.feed_within(radius as u64, scores, report),
            PeakRule::Runs => self.feed_runs(scores, report),
        }
        self.recent.append(Rows::column(scores), None);
    }

    /// The peak that the end of the stream settles.
    pub fn finish(&mut self) -> Option<Peak> {
        self.candidate.take().filter(|&best| self.beats_earlier(best, &[]))
    }

    fn feed_within(&mut self, radius: u64, scores: &[f64], mut report: impl FnMut(Peak, u64)) {
        let first = self.recent.end();
        let peak_at = |at: usize| Peak { position: first + at as u64, score: scores[at] };
        let mut next = 0;
        while next < scores.len() {
            let Some(best) = self.candidate else {
                let Some(found) = first_above(&scores[next..], self.threshold) else { return };
                self.candidate = Some(peak_at(next + found));
                next += found + 1;
                continue;
            };
            let settles_at = (best.position + radius - first) as usize;
            let rivals = &scores[next..scores.len().min(settles_at + 1)];
            let greatest = maximum(rivals);
            if greatest > best.score {
                self.candidate =
                    first_above(rivals, greatest.next_down()).map(|at| peak_at(next + at));
            } else if settles_at < scores.len() {
                self.candidate = None;
                if self.beats_earlier(best, scores) {
                    report(best, best.position + radius);
                }
            }
            next += rivals.len();
        }
    }

    /// A candidate has beaten the scores since the last one settled, but not those before that.
    fn beats_earlier(&self, best: Peak, scores: &[f64]) -> bool {
        let radius = self.rule.radius() as u64;
        let start = best.position.saturating_sub(radius).max(self.recent.start());
        let mut earlier = Excerpt::default();
        self.recent.copy(start..best.position.max(start), Some(Rows::column(scores)), &mut earlier);
        maximum(&earlier.values) < best.score
    }

    fn feed_runs(&mut self, scores: &[f64], mut report: impl FnMut(Peak, u64)) {
        for (position, &score) in (self.recent.end()..).zip(scores) {
            if score > self.candidate.map_or(self.threshold, |best| best.score) {
                self.candidate = Some(Peak { position, score });
            } else if let Some(best) = self.candidate.take_if(|_| score <= self.threshold) {
                report(best, position);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn picked(rule: PeakRule, scores: &[f64], batch: usize) -> Vec<usize> {
        let (mut picker, mut found) = (PeakPicker::new(rule, 2.0), Vec::new());
        for scores in scores.chunks(batch) {
            let earliest = picker.recent.end() + picker.quiet_scores() as u64;
            picker.feed(scores, |peak, settled_at| {
                assert!(settled_at >= earliest);
                found.push(peak);
            });
        }
        found.into_iter().chain(picker.finish()).map(|peak| peak.position as usize).collect()
    }

    fn is_first_maximum(scores: &[f64], at: usize, start: usize, end: usize) -> bool {
        scores[at] > 2.0
            && scores[start..at].iter().all(|&score| score < scores[at])
            && scores[at..end].iter().all(|&score| score <= scores[at])
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn both_rules_match_their_definitions(
            scores in vec((0..9u8).prop_map(f64::from), 0..120),
            radius in 1..20usize,
            batch in 1..50usize,
        ) {
            let len = scores.len();
            let within = (0..len).filter(|&at| {
                is_first_maximum(&scores, at, at.saturating_sub(radius), len.min(at + radius + 1))
            });
            prop_assert_eq!(picked(PeakRule::Within(radius), &scores, batch), within.collect::<Vec<_>>());

            let runs = (0..len).filter(|&at| {
                let start = (0..at).rfind(|&row| scores[row] <= 2.0).unwrap_or(0);
                let end = (at..len).find(|&row| scores[row] <= 2.0).unwrap_or(len);
                is_first_maximum(&scores, at, start, end)
            });
            prop_assert_eq!(picked(PeakRule::Runs, &scores, batch), runs.collect::<Vec<_>>());
        }
    }
}
