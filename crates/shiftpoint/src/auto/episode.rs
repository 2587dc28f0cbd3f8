//! The changes since the stream was last as usual: which of them are news, and which ends them.

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use super::scale::{BEFORE, RECENT};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    News,
    Recovery,
    /// Seasonal, or more of the last change.
    Silent,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Episode {
    last: Option<Candidate>,
    /// The size of the last change, with all of its drift.
    size: f64,
    /// Whether that was reported, and whether it ended the episode.
    is_news: bool,
    has_ended: bool,
    /// How far the reported changes have taken the stream, now and at their farthest.
    distance: f64,
    farthest: f64,
}

impl Episode {
    pub fn last(&self) -> Option<&Candidate> {
        self.last.as_ref()
    }

    /// The last change, unless it was a return.
    #[inline(always)]
    pub fn open(&self) -> Option<Candidate> {
        let last = self.last.filter(|_| !self.has_ended)?;
        Some(Candidate { old: last.new - self.size, ..last })
    }

    pub fn is_news(&self) -> bool {
        self.is_news
    }

    /// Takes a change that was found at a scale of `span` rows.
    pub fn add(&mut self, change: Candidate, span: u64, is_seasonal: bool) -> Verdict {
        let (size, window) = (change.size(), (BEFORE + RECENT) as u64 * span);
        let last = self.last.replace(change);
        let is_soon = last.is_some_and(|last| change.index < last.index + window);
        // If the stream has crept back unreported, a change the other way is no return.
        let drift = last.map_or(0.0, |last| change.old - last.new);
        let left_of = |distance: f64| (distance + size).abs().max((distance + drift + size).abs());
        let goes_on = is_soon && change.is_gradual && size * self.size > 0.0;
        let undoes_last = !self.has_ended && left_of(self.size) < self.size.abs() / 2.0;
        let is_home = left_of(self.distance) < self.farthest / 3.0;
        let verdict = if (undoes_last && self.is_news) || (is_home && (!is_seasonal || goes_on)) {
            Verdict::Recovery
        } else if is_seasonal || goes_on || (undoes_last && is_soon) {
            Verdict::Silent
        } else {
            Verdict::News
        };

        if goes_on && verdict == Verdict::Silent {
            self.size += size;
        } else {
            (self.size, self.is_news) = (size, verdict != Verdict::Silent);
            self.has_ended = undoes_last || verdict == Verdict::Recovery;
        }
        if verdict == Verdict::Recovery {
            (self.distance, self.farthest) = (0.0, 0.0);
        } else if self.is_news && !self.has_ended {
            self.distance += size;
            self.farthest = self.farthest.max(self.distance.abs());
        }
        verdict
    }
}
