//! Every number that was chosen on data.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::{baseline, shapes};

/// The constants of [`Detect`](super::Detect). `benches/tuning/detect.py` passes other values in,
/// and shows what each one moves. Users need only `sensitivity`.
#[derive(Debug, Clone, Copy, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// Cycles, outliers and noise.
    pub baseline: baseline::Tuning,
    /// Changes of shape.
    pub shapes: shapes::Tuning,

    /// A cut costs this times `ln n`. A row, a level and a spread would cost 2 (Schwarz, 1978),
    /// but rows close to the right one do nearly as well.
    #[default(1.75)]
    pub cut_penalty: f64,
    /// In a few rows a step passes for a line, so a slope costs a nat more at this length.
    #[default(16.0)]
    pub short_rows: f64,
    /// An exponential costs this share of a cut more than a line.
    #[default(0.6)]
    pub curve_penalty: f64,
    /// A histogram is tried if this share of the noise's variance is outside its normal core.
    #[default(0.5)]
    pub histogram_tails: f64,
    /// A plateau that recurs is a cycle only once its cuts cost this many nats for each of its rows.
    #[default(2.0)]
    pub plateau_nats: f64,

    /// Slow variation is measured by the means of this many rows, or the root of a short series'.
    #[default(24)]
    pub window_rows: usize,
    /// Its size is this quantile of their magnitudes.
    #[default(0.9)]
    pub slow_quantile: f64,
    /// If the noise is not white, it is first taken as this share of the whole series' variation.
    #[default(0.5)]
    pub first_estimate: f64,
    /// A change must be this many times that size.
    #[default(1.7)]
    pub slow_multiple: f64,
    /// It must also be this many times that size, or else
    #[default(8.0)]
    pub small_multiple: f64,
    /// this many standard deviations of the noise.
    #[default(2.0)]
    pub small_deviations: f64,
    /// Among outliers it needs this many deviations more, times `ln(1 + outliers / 10)`, over the
    /// rows of its shorter side.
    #[default(40.0)]
    pub burst_area: f64,
    /// So many excursions
    #[default(6)]
    pub excursions: usize,
    /// of at most so many rows are a recurring event,
    #[default(8)]
    pub excursion_rows: usize,
    /// and a change then needs this many times their height times their rows.
    #[default(1.2)]
    pub excursion_multiple: f64,
    /// A stretch whose noise is under the usual by more than this ratio is judged on its own scale.
    #[default(4.0)]
    pub quiet_ratio: f64,
    /// A sudden step needs only this many times the series' 99th percentile jump.
    #[default(1.4)]
    pub jump_multiple: f64,
    /// Amid slow variation, a slope counts only if it lasts for this share of the series,
    #[default(0.1)]
    pub trend_share: f64,
    /// and explains this share of its segment's variance.
    #[default(0.5)]
    pub trend_fit: f64,

    /// A ramp between two segments is one change if it is at most this share of the shorter.
    #[default(0.25)]
    pub ramp_share: f64,
    /// A level that moves by this many standard errors is what changed, whatever else did.
    #[default(4.0)]
    pub level_significance: f64,
    /// The share of outliers must move by this much to be a change of spread,
    #[default(0.1)]
    pub outlier_share_change: f64,
    /// and stay for this share of the series.
    #[default(0.1)]
    pub outlier_share_lasts: f64,

    /// One repeat of a waveform counts as this many independent rows.
    #[default(4.0)]
    pub rows_per_beat: f64,
    /// An inexact cycle or a sawtooth of up to this many rows is a waveform.
    #[default(64.0)]
    pub longest_beat: f64,
    /// A waveform's cycle is allowed for if it leaves at most this share of its standard deviation.
    #[default(0.5)]
    pub cycle_leaves: f64,
    /// A cycle of this many seconds is a schedule, such as an hourly job, and not a waveform.
    #[default(600.0)]
    pub schedule_seconds: f64,
    /// A schedule's pattern varies with nothing amiss, so shapes get this share of the sensitivity.
    #[default(0.2)]
    pub schedule_sensitivity: f64,
    /// At a change of shape, a standard deviation must change by this ratio to be what is reported.
    #[default(1.5)]
    pub plain_ratio: f64,
}
