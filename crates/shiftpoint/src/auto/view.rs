//! The fast view of one quantity: its scales, and the threshold of each of their runs.

use serde::{Deserialize, Serialize};

use super::Rules;
use super::scale::{BLOCK, REFERENCE, RUNS, Scale};
use super::step::Kind;
use crate::numeric::{max, min};

/// How many values of one scale make one of the next.
const FACTOR: u64 = 4;
/// Differences under this share of the values are rounding of floats.
const PRECISION: f64 = 1e-10;
/// Scores stay finite where nothing has ever moved.
pub(super) const MAX_SCORE: f64 = 1e6;

/// What the thresholds depend on besides the scales.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Context {
    /// For each scale, the factor on its thresholds for the time that its values stand for.
    pub factors: [f64; 3],
    /// The factor on what the stream usually reaches. Without a clock its cycles are less well known.
    pub caution: f64,
    /// The rows in an epoch of the block maxima; a power of two.
    pub epoch: u64,
    /// The step to which rows are rounded.
    pub resolution: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct View {
    pub kind: Kind,
    /// From the finest.
    pub scales: Box<[Scale]>,
}

impl View {
    pub fn new(kind: Kind) -> Self {
        Self { kind, scales: vec![Scale::default(); kind.scales()].into() }
    }

    /// The rows that a value of a scale stands for.
    pub fn span(&self, at: usize) -> u64 {
        FACTOR.pow(at as u32) * if self.kind == Kind::Level { 1 } else { BLOCK as u64 }
    }

    /// Takes a value of the finest scale, and gives the highest score of any run that it ends.
    #[inline(always)]
    pub fn push(&mut self, value: f64, context: &Context, rules: &Rules) -> f64 {
        let finest = &mut self.scales[0];
        let score = finest.push(value);
        // Winsorised means are as efficient as means, follow counts, and pass over spikes.
        let reach = rules.tuning.clip * max(finest.width, self.kind.resolution(context));
        let (low, high) = (finest.centre - reach, finest.centre + reach);
        finest.sum += if finest.is_ready() { max(low, min(high, value)) } else { value };
        if finest.count.is_multiple_of(FACTOR) { max(score, self.push_coarser()) } else { score }
    }

    #[inline(always)]
    fn push_coarser(&mut self) -> f64 {
        let mut score = 0.0;
        for at in 1..self.scales.len() {
            let mean = std::mem::take(&mut self.scales[at - 1].sum) / FACTOR as f64;
            let is_last = at + 1 == self.scales.len();
            let scale = &mut self.scales[at];
            score = max(score, scale.push(mean));
            scale.sum += if is_last { 0.0 } else { mean };
            if !scale.count.is_multiple_of(FACTOR) {
                break;
            }
        }
        score
    }

    /// The scales whose newest value has just come.
    pub fn fresh(&self) -> impl Iterator<Item = (usize, &Scale)> {
        let count = self.scales[0].count;
        self.scales
            .iter()
            .enumerate()
            .take_while(move |&(at, _)| count.is_multiple_of(FACTOR.pow(at as u32)))
    }

    /// Moves on the references of the scales whose block has ended. The finest's must have.
    #[inline(always)]
    pub fn close_blocks(&mut self, context: &Context, rules: &Rules) {
        let count = self.scales[0].count / BLOCK as u64;
        for at in (0..self.scales.len()).take_while(|&at| count & ((1 << (2 * at)) - 1) == 0) {
            let length = (context.epoch / self.span(at)).max(4 * BLOCK as u64);
            let scale = &mut self.scales[at];
            scale.close_block();
            scale.maxima.tick(scale.count, length, rules.tuning.usual_quantile);
            self.set_thresholds(at, context, rules);
        }
    }

    #[inline(always)]
    pub fn set_thresholds(&mut self, at: usize, context: &Context, rules: &Rules) {
        let thresholds = match self.kind {
            Kind::Level => self.of_level(at, context, rules),
            Kind::Spread => self.of_spread(at, rules),
        };
        let scale = &mut self.scales[at];
        // A reference of fewer blocks is less sure.
        let doubt = 1.0 + (REFERENCE + 1).saturating_sub(scale.blocks) as f64 / 4.0;
        let least = max(PRECISION * scale.centre.abs(), f64::MIN_POSITIVE);
        let mut inverses = thresholds.map(|size| 1.0 / max(size * doubt * rules.caution, least));
        inverses[0] = if at == 0 && self.kind == Kind::Level && rules.min_rows == 1 {
            inverses[1]
        } else {
            0.0
        };
        if !Self::is_calibrated(scale) {
            inverses = [0.0, 0.0, 0.0, inverses[3] / rules.tuning.wary];
        }
        scale.inverses.0 = inverses;
    }

    pub fn is_calibrated(scale: &Scale) -> bool {
        scale.maxima.epochs() > 1
    }

    /// A run must exceed what such runs usually reach, but between a floor and a cap that follow
    /// the present noise: so no stream is noisier than its past allows, and none is deafened by it.
    #[inline(always)]
    fn of_level(&self, at: usize, context: &Context, rules: &Rules) -> [f64; RUNS.len()] {
        let (tuning, scale) = (&rules.tuning, &self.scales[at]);
        let (usual, step) = (scale.maxima.usual.0, context.resolution / self.span(at) as f64);
        let (floors, caps) = (rules.floors[at], rules.caps[at.min(1)]);
        let times = if at == 0 { tuning.usual_rows } else { tuning.usual_means };
        let spikes = if at == 0 { [0.0, tuning.spikes_2, 0.0, 0.0] } else { [0.0; 4] };
        // Means are not taken for calmer than those of independent rows, whose noise is known sooner.
        let width = max(scale.width, self.scales[0].width / f64::from(1 << at));
        let rounding = tuning.rounding * context.resolution / f64::from(1 << at);
        std::array::from_fn(|run| {
            let learned = min(context.caution * times * usual[run], caps[run] * max(width, step));
            let floor = max(floors[run] * width, spikes[run] * usual[0]);
            max(learned, floor) * context.factors[at % 3] + rounding
        })
    }

    /// The values are logarithms of the mean move from row to row.
    #[inline(always)]
    fn of_spread(&self, at: usize, rules: &Rules) -> [f64; RUNS.len()] {
        let (tuning, scale) = (&rules.tuning, &self.scales[at]);
        std::array::from_fn(|run| {
            if RUNS[run] < 4 {
                return f64::INFINITY; // Two spikes could make so short a run.
            }
            let floor = tuning.floor_spread * rules.floors[2][run] * scale.width;
            max(max(floor, tuning.log_spread), tuning.usual_spread * scale.maxima.usual.0[run])
        })
    }

    /// The threshold of the longest run of a scale.
    pub fn threshold(&self, at: usize) -> f64 {
        1.0 / self.scales[at].inverses.0[RUNS.len() - 1]
    }

    /// Starts a regime at a level, so many rows ago.
    pub fn restart(&mut self, level: f64, rows: u64) {
        self.clear_from(1, rows);
        let valid = rows / self.span(0);
        self.scales[0].move_to(level, valid);
    }

    /// Makes the scales from one on forget all but so many of the newest rows.
    pub fn clear_from(&mut self, first: usize, rows: u64) {
        for at in first..self.scales.len() {
            // The values of coarser scales were winsorised about the old level.
            let valid = if at == 0 { rows / self.span(0) } else { 0 };
            self.scales[at].clear(valid.saturating_sub(1));
        }
    }

    pub fn is_sound(&self, kind: Kind) -> bool {
        let is_sound = |scale: &Scale| {
            scale.maxima.is_sound()
                && scale.blocks <= REFERENCE + 1
                && scale.count.max(scale.valid) < 1 << 62
        };
        self.kind == kind && self.scales.len() == kind.scales() && self.scales.iter().all(is_sound)
    }
}
