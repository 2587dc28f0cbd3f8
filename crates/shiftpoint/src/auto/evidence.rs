//! The tests of one column, on what its cycles leave of it.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Kind};
use super::history::History;
use super::maxima::Maxima;
use super::resolution::Resolution;
use super::ring::Ring;
use super::sampling::Sampling;
use super::scale::{BEFORE, RECENT, Scale};
use super::tuning;
use crate::numeric::{max, min};

/// The rows that a value stands for, at each scale of level and of spread.
pub(super) const LEVEL_SPANS: [u64; 4] = [1, 3, 9, 27];
const SPREAD_SPANS: [u64; 2] = [9, 27];
/// The rows of a short run.
const SHORT: usize = 5;
/// A move is gradual if less than this share of it came at its index.
const GRADUAL: f64 = 0.7;
/// An excess must be over half a step of rounding more.
const ROUNDING: f64 = 0.6;
/// Scores stay finite where nothing has ever moved.
const MAX_SCORE: f64 = 1e6;
/// Stands for the logarithm of the spread of rows that did not move.
const FLAT: f64 = -1e4;

/// A statistic over what it must exceed.
#[inline(always)]
pub(super) fn score(statistic: f64, needed: f64) -> f64 {
    min(statistic.abs() / max(needed, f64::MIN_POSITIVE), MAX_SCORE)
}

/// The outcome of a test.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub score: f64,
    pub kind: Kind,
    scale: u8,
    /// How many of the scale's newest values it rests on.
    count: u8,
}

impl Reading {
    const NONE: Self = Self::new(0.0, Kind::Level, 0, RECENT);

    const fn new(score: f64, kind: Kind, scale: usize, count: usize) -> Self {
        Self { score, kind, scale: scale as u8, count: count as u8 }
    }

    #[inline(always)]
    fn or_higher(self, other: Self) -> Self {
        if other.score > self.score { other } else { self }
    }
}

/// The options, as the tests read them.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// One over the sensitivity.
    pub caution: f64,
    pub min_rows: usize,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Evidence {
    pub rows: u64,
    /// The first row of the present regime.
    pub start: u64,
    /// The last row as it was given, and how many rows have now repeated the one before.
    last: f64,
    repeats: u64,
    /// The sum of the moves from row to row, towards the next value of spread.
    moves: f64,
    pub sampling: Sampling,
    resolution: Resolution,
    /// Of how far single rows stray.
    spikes: Maxima,
    levels: [Scale; LEVEL_SPANS.len()],
    spreads: [Scale; SPREAD_SPANS.len()],
    /// The sizes of the last changes of level, and their median once one incident cannot set it.
    changes: Ring<5>,
    usual_change: f64,
    pub history: History,
}

impl Evidence {
    /// Takes a row, and what its cycles add to it. Gives the highest reading of any test.
    #[inline(always)]
    pub fn push(&mut self, value: f64, expected: f64, rules: Rules) -> Reading {
        let residual = value - expected;
        if self.rows > 0 && value != self.last {
            self.resolution.learn((value - self.last).abs());
            self.moves += (residual - self.levels[0].recent.ago(0)).abs();
            self.repeats = 0;
        } else {
            self.repeats += 1;
        }
        (self.last, self.rows) = (value, self.rows + 1);
        self.history.push(residual, expected);

        let mut best = Reading::NONE;
        if self.levels[0].push(residual) {
            let needed = self.needed(0, rules);
            best = self.test_level(0, needed, rules).or_higher(self.test_runs(needed, rules));
            let stray = (residual - self.levels[0].before.median()).abs();
            self.spikes.learn(stray, self.repeats == 0);
        }
        if self.rows.is_multiple_of(LEVEL_SPANS[1]) { self.push_coarser(best, rules) } else { best }
    }

    #[inline(always)]
    fn push_coarser(&mut self, mut best: Reading, rules: Rules) -> Reading {
        let rows = self.rows;
        for at in (1..LEVEL_SPANS.len()).take_while(|&at| rows.is_multiple_of(LEVEL_SPANS[at])) {
            let value = self.levels[at - 1].coarser();
            if self.levels[at].push(value) {
                best = best.or_higher(self.test_level(at, self.needed(at, rules), rules));
            }
        }
        if !rows.is_multiple_of(SPREAD_SPANS[0]) {
            return best;
        }
        let mean = std::mem::take(&mut self.moves) / SPREAD_SPANS[0] as f64;
        let mut spread = self.push_spread(0, max(libm::log(mean), FLAT), rules);
        if rows.is_multiple_of(SPREAD_SPANS[1]) {
            spread = spread.or_higher(self.push_spread(1, self.spreads[0].coarser(), rules));
        }
        if best.score > 1.0 { best } else { best.or_higher(spread) }
    }

    /// What the excess of a scale of level must exceed. The scale must be ready.
    #[inline(always)]
    fn needed(&self, at: usize, rules: Rules) -> f64 {
        let (scale, step) = (&self.levels[at], self.resolution.value);
        let width = scale.width();
        let usual = match scale.excesses.usual {
            Some((_, decile)) => {
                min(tuning::USUAL_EXCESSES * decile, tuning::MAX_WIDTHS * max(width, step))
            }
            None => scale.guess(),
        };
        let of_rows = if self.levels[0].is_ready() { self.levels[0].width() } else { width };
        let minor = min(tuning::USUAL_CHANGES * self.usual_change, of_rows);
        // A few values can lie closer by chance than means of their rows would.
        let width = if at > 0 && scale.before.len() < RECENT {
            max(width, of_rows / (LEVEL_SPANS[at] as f64).sqrt())
        } else {
            width
        };
        let floor = max(usual, max(minor, tuning::MIN_WIDTHS * width));
        rules.caution * self.sampling.factors[at] * floor * scale.doubt() + ROUNDING * step
    }

    #[inline(always)]
    fn test_level(&mut self, at: usize, needed: f64, rules: Rules) -> Reading {
        let scale = &mut self.levels[at];
        let excess = scale.excess(RECENT);
        // A run in the rarer of two modes is far from the middle, but nothing new.
        let score = score(excess, max(needed, rules.caution * scale.tail(excess)));
        let has_moved = self.repeats < LEVEL_SPANS[at];
        scale.excesses.learn(if score > 1.0 { 0.0 } else { excess.abs() }, has_moved);
        Reading::new(score, Kind::Level, at, RECENT)
    }

    /// Fewer rows than the finest scale takes need more, and the fewest must dwarf the spikes.
    #[inline(always)]
    fn test_runs(&self, needed: f64, rules: Rules) -> Reading {
        let (scale, min_rows) = (&self.levels[0], rules.min_rows);
        let Some((usual, rare)) = self.spikes.usual.filter(|_| min_rows < RECENT) else {
            return Reading::NONE;
        };
        let count = min_rows.max(SHORT);
        let caution = rules.caution * self.sampling.factors[0];
        let short = max(tuning::SHORT_RUN * needed, caution * tuning::SHORT_RUN_SPIKES * usual);
        let brief =
            max(tuning::SHORTEST_RUN * needed, caution * tuning::SHORTEST_RUN_SPIKES * rare);
        let (short, brief) =
            (score(scale.excess(count), short), score(scale.excess(min_rows), brief));
        Reading::new(short, Kind::Level, 0, count).or_higher(Reading::new(
            brief,
            Kind::Level,
            0,
            min_rows,
        ))
    }

    /// The values are logarithms of the mean move from row to row. Flat stretches are not compared.
    fn push_spread(&mut self, at: usize, value: f64, rules: Rules) -> Reading {
        let scale = &mut self.spreads[at];
        if !scale.push(value)
            || scale.before.len() < RECENT
            || min(scale.extremes(RECENT).0, scale.middle().0) <= FLAT
        {
            return Reading::NONE;
        }
        let usual = scale.excesses.usual.map_or(0.0, |(median, _)| tuning::USUAL_EXCESSES * median);
        let excess = scale.excess(RECENT).abs();
        let score = score(excess, rules.caution * max(tuning::LOG_SPREAD, usual));
        scale.excesses.learn(if score > 1.0 { 0.0 } else { excess }, true);
        Reading::new(score, Kind::Spread, at, RECENT)
    }

    /// A scale, and the rows that each of its values stands for.
    pub fn scale(&self, kind: Kind, at: u8) -> (&Scale, u64) {
        let at = usize::from(at);
        match kind {
            Kind::Level => (&self.levels[at], LEVEL_SPANS[at]),
            Kind::Spread => (&self.spreads[at], SPREAD_SPANS[at]),
        }
    }

    /// Whether the finest scale has too little to go by since the last change.
    #[inline(always)]
    pub fn is_unsettled(&self) -> bool {
        self.levels[0].before.len() < RECENT
    }

    /// The level before, from a scale coarser than `at`: the first that covers so many rows.
    pub fn level_over(&self, rows: f64, at: u8) -> Option<f64> {
        let coarser = usize::from(at) + 1..LEVEL_SPANS.len();
        let mut wanted =
            coarser.filter(|&at| ((BEFORE as u64 * LEVEL_SPANS[at - 1]) as f64) < rows);
        wanted.rfind(|&at| self.levels[at].is_ready()).map(|at| self.levels[at].before.median())
    }

    /// The move behind a reading, if it is still large once it is marked down for being gradual.
    pub fn candidate(&self, reading: Reading, rules: Rules) -> Option<Candidate> {
        let Reading { score, kind, scale: at, count } = reading;
        let (scale, span) = self.scale(kind, at);
        let (old, new) = (scale.before.median(), scale.recent.median(0..count.into()));
        let mut unit = (new - old).abs() / score;
        if kind == Kind::Level && self.levels[0].is_ready() {
            unit = unit.min(self.needed(0, rules));
        }
        let candidate = Candidate { kind, scale: at, index: 0, old, new, unit, is_gradual: false };
        let candidate = self.placed(candidate, rules.min_rows.min(RECENT / 2));
        let age = (self.rows - candidate.index) as usize;
        let abruptness = self.history.abruptness(&candidate, age, 3 * span as usize);
        // Metrics wander far more often than they jump, so a drift needs up to twice as much.
        let is_large = score * abruptness.clamp(0.25, 1.0).sqrt() > 1.0;
        is_large.then_some(Candidate { is_gradual: abruptness < GRADUAL, ..candidate })
    }

    /// A candidate with the index that suits its levels best, `min_rows` or more rows back.
    pub fn placed(&self, candidate: Candidate, min_rows: usize) -> Candidate {
        let (_, span) = self.scale(candidate.kind, candidate.scale);
        self.placed_within(candidate, min_rows, 2 * RECENT as u64 * span)
    }

    pub fn placed_within(&self, candidate: Candidate, min_rows: usize, max_rows: u64) -> Candidate {
        let reach = (self.rows - self.start).saturating_sub(1).min(max_rows);
        let rows = self.history.rows_of(&candidate, min_rows, reach as usize);
        Candidate { index: self.rows - rows as u64, ..candidate }
    }

    fn scales(&mut self) -> impl Iterator<Item = &mut Scale> {
        self.levels.iter_mut().chain(&mut self.spreads)
    }

    /// While a candidate is in doubt, its rows must not become what later ones are compared with.
    pub fn hold(&mut self) {
        self.scales().for_each(Scale::hold);
    }

    /// Once a candidate that was held proves true, the values before are all from before it.
    pub fn release(&mut self) {
        self.scales().for_each(Scale::clear);
    }

    fn restart(&mut self, start: u64) {
        self.start = start;
        for (scale, span) in self.levels.iter_mut().zip(LEVEL_SPANS) {
            scale.restart(start, self.rows, span);
        }
        // The move into the first row is no noise.
        for (scale, span) in self.spreads.iter_mut().zip(SPREAD_SPANS) {
            scale.restart(start + 1, self.rows, span);
        }
    }

    /// Starts anew from a change.
    pub fn accept(&mut self, change: &Candidate) {
        if change.kind == Kind::Level {
            self.changes.push(change.size().abs());
            if self.changes.len() > 2 {
                self.usual_change = self.changes.median(0..self.changes.len());
            }
        }
        self.restart(change.index);
    }

    /// Starts anew from the next row, since what is taken out of the rows has changed.
    pub fn relearn(&mut self) {
        self.spikes = Maxima::default();
        self.levels.iter_mut().for_each(|scale| scale.excesses = Maxima::default());
        self.restart(self.rows);
    }

    /// Whether a candidate that was saved can be one of this evidence.
    pub fn fits(&self, candidate: &Candidate) -> bool {
        let scales = if candidate.kind == Kind::Level { &self.levels[..] } else { &self.spreads };
        let scale = scales.get(usize::from(candidate.scale));
        candidate.index < self.rows && scale.is_some_and(|scale| scale.recent.len() == RECENT)
    }

    pub fn is_sound(&self, rows: u64) -> bool {
        let levels = self.levels.iter().zip(LEVEL_SPANS);
        let mut scales = levels.chain(self.spreads.iter().zip(SPREAD_SPANS));
        self.rows == rows
            && self.start.max(self.repeats) <= rows
            && scales.all(|(scale, span)| scale.is_sound(rows / span))
            && self.history.is_sound(rows)
            && self.resolution.is_sound()
            && self.spikes.is_sound()
            && self.changes.is_sound()
    }
}
