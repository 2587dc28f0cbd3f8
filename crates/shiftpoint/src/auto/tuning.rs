//! The constants that were fitted to data, by `python -m benches.tuning.auto`.
//!
//! It searches on real series and on generated noise at once. Each value was then rounded, and
//! `--plateau` shows what moving it by a fifth does.

/// An excess must be so many times the ninth decile of its scale's block maxima.
pub(super) const USUAL_EXCESSES: f64 = 2.3;
/// That asks for at least this share of the width of the values before,
pub(super) const MIN_WIDTHS: f64 = 0.55;
/// and for at most so many widths, so that a step in a calm stretch is found whatever came before.
pub(super) const MAX_WIDTHS: f64 = 3.0;
/// It must also be this share of the stream's recent changes, or one width of its rows if less.
pub(super) const USUAL_CHANGES: f64 = 0.1;
/// Until two blocks have been seen, it must be this share of the range of the values before.
pub(super) const FIRST_RANGES: f64 = 0.65;
/// What is needed goes as this negative power of the time that a value stands for.
pub(super) const INTERVAL_POWER: f64 = 0.2;
/// A short run needs so many times what the finest scale does,
pub(super) const SHORT_RUN: f64 = 2.0;
/// and this share of the usual spike.
pub(super) const SHORT_RUN_SPIKES: f64 = 0.3;
/// A run of only `min_rows` needs so many times what the finest scale does,
pub(super) const SHORTEST_RUN: f64 = 3.0;
/// and so many times the ninth decile of the spikes.
pub(super) const SHORTEST_RUN_SPIKES: f64 = 1.3;
/// The logarithm of the spread must move by this.
pub(super) const LOG_SPREAD: f64 = 0.8;
/// A change recurs if one at its time on other days had this share of its size.
pub(super) const ALIKE: f64 = 0.75;
