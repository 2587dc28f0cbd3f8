//! A candidate that must wait: to outlast `min_rows`, or to be told from an edge of the cycle.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Kind};
use super::evidence::Evidence;
use super::profile::Profile;
use super::scale::RECENT;

/// The share of a day by which an edge may be early or late: half an hour.
const SLACK: f64 = 1.0 / 48.0;
/// The share of a day in which most scheduled jobs are over: two hours.
const LONG_SLACK: f64 = 1.0 / 12.0;
/// An edge accounts for a move of up to so many times its size.
const MAX_EDGES: f64 = 1.5;
/// A move of under this share of an edge may be a job that is larger or smaller today.
const SMALL: f64 = 0.4;

/// What it waits for.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Wait {
    /// Until this day, for an edge of the cycle that may be early or late.
    Edge(f64),
    /// Until this day, for the end of such a job.
    End(f64),
    Rows,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Pending {
    pub candidate: Candidate,
    wait: Wait,
    /// The size of the cycle's edge beside it.
    edge: f64,
}

pub(super) enum Outcome {
    Waiting(Pending),
    Lasted(Candidate),
    Dropped,
}

impl Pending {
    /// The wait that a new candidate needs, if any.
    pub fn of(
        candidate: Candidate,
        evidence: &Evidence,
        profile: Option<&Profile>,
        min_rows: usize,
    ) -> Option<Self> {
        let for_rows = Self { candidate, wait: Wait::Rows, edge: 0.0 };
        let at_edge = profile.and_then(|profile| Self::at_edge(candidate, evidence, profile));
        at_edge.or((min_rows > RECENT).then_some(for_rows))
    }

    fn at_edge(candidate: Candidate, evidence: &Evidence, profile: &Profile) -> Option<Self> {
        let slots = profile.slots() as f64;
        let rows_per_day = profile.rows_per_slot * slots;
        let age = (evidence.rows - candidate.index) as f64 / rows_per_day;
        if candidate.kind != Kind::Level || age >= LONG_SLACK {
            return None;
        }
        let edge = profile.sharpest_edge(((age + SLACK) * slots).round() as u64);
        // The profile knows the time only to a slot, part of which has passed.
        let due = profile.days() + if age < SLACK { SLACK + 0.5 / slots } else { 0.0 };
        // Among dense rows, the edge may already have filled the values before.
        let old = evidence.level_over(2.0 * SLACK * rows_per_day, candidate.scale);
        let pending = Self {
            candidate: Candidate { old: old.unwrap_or(candidate.old), ..candidate },
            wait: Wait::Edge(due),
            edge,
        };
        (candidate.size().abs() < MAX_EDGES * edge).then_some(pending)
    }

    /// What the newest row makes of it.
    pub fn check(self, evidence: &Evidence, today: f64, min_rows: usize) -> Outcome {
        let Self { candidate, wait, edge } = self;
        let (scale, span) = evidence.scale(candidate.kind, candidate.scale);
        let (age, size) = (evidence.rows - candidate.index, candidate.size().abs());
        let level = Candidate { new: scale.recent.median(0..RECENT), ..candidate };
        let latest = Candidate { new: scale.coarser(), ..candidate };
        let is_small = size < SMALL * edge;
        let wait_on = |candidate, wait| Outcome::Waiting(Self { candidate, wait, edge });
        match wait {
            // Something larger has come since, and will be a candidate itself.
            Wait::Edge(_) | Wait::End(_) if latest.size().abs() > size + MAX_EDGES * edge => {
                Outcome::Dropped
            }
            Wait::Edge(due) if today < due => {
                wait_on(if candidate.progress(latest.new) > 1.0 { latest } else { candidate }, wait)
            }
            Wait::Edge(_) if !is_small && candidate.holds_at(latest.new) => Self {
                candidate: if candidate.holds_at(level.new) { level } else { candidate },
                wait: Wait::Rows,
                edge,
            }
            .check(evidence, today, min_rows),
            // A short job has come and gone in the profile, and not in the rows.
            Wait::Edge(_)
                if !is_small
                    && age >= min_rows as u64
                    && evidence.history.stood_still(&candidate, age as usize) =>
            {
                Outcome::Lasted(candidate)
            }
            Wait::Edge(_) if latest.size().abs() > candidate.unit => {
                wait_on(evidence.placed_within(latest, 1, age), Wait::End(today + LONG_SLACK))
            }
            Wait::Edge(_) => Outcome::Dropped,
            Wait::End(due) if today < due => Outcome::Waiting(self),
            Wait::Rows if min_rows <= RECENT => Outcome::Lasted(candidate),
            Wait::End(_) | Wait::Rows if !candidate.holds_at(level.new) => Outcome::Dropped,
            // A coarse scale learns of the end of a spike up to two values late.
            _ if age >= min_rows as u64 + 2 * (span - 1)
                && candidate.holds_at(scale.recent.ago(0)) =>
            {
                Outcome::Lasted(level)
            }
            _ => Outcome::Waiting(self),
        }
    }
}
