//! The numbers of the shape search that were chosen on data.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

/// The numbers of the shape search that were chosen on data. `benches/accuracy/shapes.py` shows
/// the plateau that the penalties lie on.
#[derive(Debug, Clone, Copy, PartialEq, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// The least penalty of a cut, in nats.
    #[default(2.0)]
    pub min_penalty: f64,
    /// The penalty grows as the logarithm of the series' length in units of this many rows.
    #[default(800.0)]
    pub rows_per_test: f64,
    /// The penalty for slow variation is this multiple of the root of the overdispersion.
    #[default(4.0)]
    pub variation_weight: f64,
    /// That penalty grows with the length of each segment beside the cut, up to this many rows.
    #[default(2048.0)]
    pub variation_rows: f64,
    /// It rises to this share of what all candidate cuts save together...
    #[default(0.4)]
    pub share_of_candidates: f64,
    /// ...but by no more than this factor.
    #[default(3.5)]
    pub max_rise: f64,
    /// From 0, the plain count of links across a cut, to 1, the weighted edge count, which is
    /// blind to links that run one way only.
    #[default(0.3)]
    pub direction_weight: f64,
    /// The nats that moving a cut by a whole subsequence must save, when its row is sought.
    #[default(8.0)]
    pub move_penalty: f64,
    /// In a waveform, the variogram falls to this share of its greatest value at a shorter lag.
    #[default(0.5)]
    pub max_dip: f64,
}
