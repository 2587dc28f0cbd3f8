//! The chosen numbers of the baseline.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

/// What counts as a cycle, an outlier and noise. `benches/tuning/detect.py` chose the values.
#[derive(Debug, Clone, Copy, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// A period that the caller or the calendar suggests must repeat this often.
    #[default(1.9)]
    pub known_repeats: f64,
    /// A period that only the data suggests must repeat this often.
    #[default(2.8)]
    pub searched_repeats: f64,
    /// A cycle with fewer repeats than this is fitted again without the steps that were found.
    #[default(6.0)]
    pub few_repeats: f64,
    /// The noise about a periodogram's peak is measured by this quantile, since harmonics fill
    /// much of the rest.
    #[default(0.3)]
    pub background_quantile: f64,
    /// A periodogram's peak must pass what noise reaches by this many times the mean power.
    #[default(3.0)]
    pub peak_excess: f64,
    /// The t statistic by which a profile must predict the repeats that it was not fitted to.
    #[default(3.5)]
    pub cycle_significance: f64,
    /// A profile's wavelet coefficients are shrunk by this many standard errors.
    #[default(2.0)]
    pub profile_shrinkage: f64,
    /// In fitting a profile, residuals are clipped at this many standard deviations.
    #[default(4.0)]
    pub profile_clip: f64,
    /// A fitted cycle is wrong by about this share of its standard deviation.
    #[default(0.025)]
    pub profile_error: f64,
    /// A jump in phase must be this many standard errors.
    #[default(6.0)]
    pub slip_significance: f64,
    /// A slot of the cycle counts for less once its variance is this many standard errors high.
    #[default(6.0)]
    pub slot_significance: f64,

    /// A value this many standard deviations from the running median is an outlier.
    #[default(6.0)]
    pub outlier_deviations: f64,
    /// That limit is doubled in a series of so few rows.
    #[default(8.0)]
    pub short_rows: f64,
    /// Other values are clipped at this many.
    #[default(3.0)]
    pub clip_deviations: f64,
    /// Outliers fill half of the running median's window in one series of e to this power.
    #[default(3.0)]
    pub burst_nats: f64,
    /// If this share of the values is clipped or set aside, they may be a second mode.
    #[default(0.1)]
    pub second_mode_share: f64,
    /// A greater share of the values than this is no set of outliers, and none is set aside.
    #[default(0.4)]
    pub max_outlier_share: f64,
    /// A stretch has noise of its own if that is this many times the series'.
    #[default(2.5)]
    pub noisier_stretch: f64,
    /// The rows over which that is judged.
    #[default(64)]
    pub stretch_rows: usize,

    /// A variance below this share of the noise's is not worth describing.
    #[default(0.1)]
    pub variance_floor: f64,
    /// In a series of n rows, nor is one below this many nths of it.
    #[default(2.0)]
    pub short_variance_floor: f64,
    /// Nor is one below this share of the variance that lies outside the noise's normal core.
    #[default(1.0)]
    pub tail_variance_floor: f64,
    /// In a series that wanders, nor is one below this share of the series' own.
    #[default(0.1)]
    pub wander_variance_floor: f64,
    /// Autocorrelation below this many standard errors is taken for none.
    #[default(2.0)]
    pub correlation_significance: f64,
    /// The noise has lost its memory at the lag where its autocorrelation falls to this.
    #[default(0.6)]
    pub decorrelated: f64,
    /// It must do so this many times in the series. Otherwise the series wanders.
    #[default(25.0)]
    pub decorrelation_times: f64,
}
