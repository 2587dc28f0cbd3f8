//! Which keys are idle, when some may have a wrong clock.
//!
//! The present is not simply the latest time of any key, or one wrong clock would end all others.
//! The keys that have just had rows vote on it, and it then moves on to those that are credibly
//! further ahead.

use super::timeline::{FAR, TimeScale, Timeline};
use super::track::Track;
use super::{Monitor, NO_TIME, Report};
use crate::{Interrupt, Result};

/// The keys of this many last rows vote, as do all that have had rows since the last expiry.
const MIN_VOTING_ROWS: u64 = 64;

/// When a key counts as idle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Idleness {
    /// How far behind the present its latest row must be, in the units of the times.
    pub span: f64,
    /// Whether the few last rows may move the present on, by at most 16 spans, before more rows
    /// vouch for their clock.
    pub trust_lone_rows: bool,
}

impl Monitor {
    /// Ends the idle keys and forgets them. Also gives the time that it took for the present.
    pub fn expire_idle(
        &mut self,
        idleness: Idleness,
        interrupt: &Interrupt<'_>,
    ) -> Result<(Report, Option<i64>)> {
        let (scale, span) = (self.scale, idleness.span);
        let first_voter = self.counts.rows.saturating_sub(MIN_VOTING_ROWS);
        let first_voter = first_voter.min(self.expired_at.unwrap_or(u64::MAX));
        let present = present(&self.tracks, first_voter, idleness, scale);
        let (Some(now), Some(template)) = (present, &self.template) else {
            return Ok((self.end_keys(&[]), None));
        };
        let is_idle = |track: &Track| {
            let last_seen = track.ahead_since.unwrap_or(track.timeline.latest());
            last_seen == NO_TIME || scale.elapsed(last_seen, now) > span
        };
        let mut idle = self.tracks.iter_mut().filter(|track| is_idle(track));
        template.resume(&mut idle, self.settings.threads, interrupt)?;

        let report = self.end_keys(&self.tracks.iter().map(is_idle).collect::<Vec<_>>());
        self.expired_at = Some(self.counts.rows);
        for track in self.tracks.iter_mut().filter(|track| track.timeline.latest() > now) {
            track.ahead_since.get_or_insert(now);
        }
        Ok((report, Some(now)))
    }
}

fn present(tracks: &[Track], first_voter: u64, idle: Idleness, scale: TimeScale) -> Option<i64> {
    let timed = || tracks.iter().filter(|track| track.timeline.newest != NO_TIME);
    let first_voter = first_voter.min(timed().map(|track| track.last_row).max()?);
    let voters = timed().filter(|track| track.last_row >= first_voter);
    let mut newest: Vec<i64> = voters.map(|track| track.timeline.newest).collect();
    newest.sort_unstable();
    let mut now = newest[(newest.len() - 1) / 2];

    let mut claims: Vec<Claim> = timed().flat_map(Claim::all_of).collect();
    // The last row, and its time, among the keys that are believed.
    let mut last_word = (0, NO_TIME);
    for claim in claims.iter().filter(|claim| claim.until <= now) {
        last_word = last_word.max((claim.last_row, claim.until));
    }
    let agreed = now;
    claims.retain(|claim| claim.until > agreed);
    claims.sort_by_key(|claim| claim.since);
    for claim in claims {
        let is_contradicted =
            last_word.0 > claim.first_row && scale.elapsed(last_word.1, claim.since) > idle.span;
        let may_lead = (idle.trust_lone_rows || !claim.is_lone) && !is_contradicted;
        if claim.since <= now || may_lead && scale.elapsed(now, claim.since) <= FAR * idle.span {
            now = now.max(claim.until);
            last_word = last_word.max((claim.last_row, claim.until));
        }
    }
    Some(now)
}

/// A stretch of time that a key's rows have covered without a jump, and the numbers of those rows.
struct Claim {
    since: i64,
    until: i64,
    first_row: u64,
    last_row: u64,
    is_lone: bool,
}

impl Claim {
    fn all_of(track: &Track) -> impl Iterator<Item = Self> {
        let (Timeline { newest, run, held, .. }, last_row) = (track.timeline, track.last_row);
        let taken = Self {
            since: run.since,
            until: newest,
            first_row: run.first_row,
            last_row: held.map_or(last_row, |_| run.first_row),
            is_lone: run.is_young(),
        };
        let lone = |(time, row)| Self {
            since: time,
            until: time,
            first_row: row,
            last_row,
            is_lone: true,
        };
        [taken].into_iter().chain(held.map(lone))
    }
}
