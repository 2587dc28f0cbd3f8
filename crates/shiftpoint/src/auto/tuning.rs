//! Every number that was fitted to data.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::baseline::online::Margins;

/// The constants of [`Auto`](super::Auto).
///
/// `python -m benches.tuning.auto --half N` passes them in, and searches on one half of the real
/// series. The defaults are the rounded geometric means of what the two halves gave, but for a few
/// that were then moved by hand, on all the series and the generated scenarios.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    // The forecast.
    /// A simpler forecast is taken if its error is within this share of the best, over the root of
    /// the days on which they were tried.
    #[default(0.22)]
    pub simpler_view: f64,
    /// A change of the cycle's phase or height must leave less than this share of a day's error.
    #[default(0.5)]
    pub refit: f64,
    /// The cycle's height is uncertain by so many times the share of the error that it leaves.
    #[default(1.3)]
    pub gain: f64,
    /// Under an alert the cycle may be higher by so many times its height.
    #[default(2.1)]
    pub gain_in_alert: f64,
    /// A step of up to so many times an edge of the cycle may be that edge, early or late.
    #[default(1.5)]
    pub edges: f64,

    // What the stream usually reaches.
    /// Each block maximum covers about so long.
    #[default(410.0)]
    pub epoch_minutes: f64,
    /// The quantile of the block maxima that is usual.
    #[default(0.76)]
    pub usual_quantile: f64,
    /// A run of rows must pass what is usual so many times.
    #[default(1.4)]
    pub usual_rows: f64,
    /// The same for a run of means.
    #[default(2.9)]
    pub usual_means: f64,
    /// The factor on both where the rows have no times.
    #[default(1.4)]
    pub without_clock: f64,
    /// The same for a run of spreads.
    #[default(5.9)]
    pub usual_spread: f64,
    /// Two rows must pass the usual spike so many times.
    #[default(1.3)]
    pub spikes_2: f64,
    /// The quantile of the slow view's daily maxima that is usual.
    #[default(0.81)]
    pub drift_quantile: f64,
    /// An error of the forecast must pass that so many times.
    #[default(4.0)]
    pub usual_drift: f64,

    // Limits on a threshold, in widths of the reference.
    /// The least for a run of two rows.
    #[default(2.1)]
    pub floor_2: f64,
    /// The least for five rows.
    #[default(2.2)]
    pub floor_5: f64,
    /// The least for eight rows.
    #[default(1.3)]
    pub floor_8: f64,
    /// The least for eight means of 4 rows.
    #[default(1.7)]
    pub floor_means: f64,
    /// The least for eight means of 16 rows.
    #[default(1.0)]
    pub floor_long_means: f64,
    /// The least for spreads, as a share of that.
    #[default(0.97)]
    pub floor_spread: f64,
    /// For fewer means it goes as this negative power of their number.
    #[default(0.55)]
    pub floor_power: f64,
    /// The most that the stream's past can ask of eight rows.
    #[default(3.4)]
    pub cap: f64,
    /// The same for eight means.
    #[default(5.3)]
    pub cap_means: f64,
    /// For shorter runs those go as this negative power of their length.
    #[default(1.1)]
    pub cap_power: f64,

    // Other terms of a threshold.
    /// The least move of the logarithm of the spread.
    #[default(0.32)]
    pub log_spread: f64,
    /// So many steps of the data's resolution are added.
    #[default(0.32)]
    pub rounding: f64,
    /// It goes as this negative power of the time that a value stands for.
    #[default(0.16)]
    pub rate_power: f64,
    /// The factor on it while the usual noise or the day is unknown.
    #[default(1.4)]
    pub wary: f64,
    /// The factor on it in the first two days, for a gradual change or one of spread.
    #[default(2.8)]
    pub first_days: f64,
    /// Rows are winsorised so many widths from the centre before their means are taken.
    #[default(6.0)]
    pub clip: f64,

    // Verifying a step.
    /// A run must pass so many standard errors by its own rows' noise.
    #[default(1.8)]
    pub noisy: f64,
    /// Its excess loses so many times what recent rows strayed the other way.
    #[default(1.0)]
    pub opposite: f64,
    /// Two rows are reported at once only if their excess is so many times their difference.
    #[default(11.0)]
    pub pair: f64,
    /// A step is gradual if less than this share of it came at its start.
    #[default(0.74)]
    pub abrupt: f64,
    /// Its excess is multiplied by this power of that share.
    #[default(0.52)]
    pub gradual_power: f64,

    // The alert state.
    /// A step back that is no recovery must last so many values.
    #[default(15.0)]
    pub back_rows: f64,
    /// A gradual move within so many values of the last step is part of that.
    #[default(47.0)]
    pub growth_rows: f64,
    /// A recovery leaves at most this share of the alert's size.
    #[default(0.35)]
    pub band_share: f64,
    /// A past event is like a step if it had this share of its size.
    #[default(0.65)]
    pub alike: f64,
    /// An event of up to so many rows is brief.
    #[default(29.0)]
    pub brief_rows: f64,
    /// So many brief ones in a week make the next usual.
    #[default(6.6)]
    pub briefs: f64,
    /// A step must last so many times as long as what may explain it.
    #[default(1.5)]
    pub outlast: f64,
    /// An alert settles at the end of the first day after it has not grown for so long.
    #[default(2880.0)]
    pub settle_minutes: f64,
}

impl Tuning {
    #[inline(always)]
    pub(super) fn margins(&self) -> Margins {
        Margins { view: self.simpler_view, refit: self.refit }
    }
}
