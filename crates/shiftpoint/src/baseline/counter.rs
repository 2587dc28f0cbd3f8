//! The rate of a counter, through its resets.

use serde::{Deserialize, Serialize};

/// A column that only counts up, until it is reset.
///
/// ```
/// use shiftpoint::baseline::counter::Counter;
///
/// let mut counter = Counter::default();
/// let mut rate = |reading, second| counter.rate(reading, second, |from, to| (to - from) as f64);
/// assert!(rate(100.0, 0).is_nan());
/// assert_eq!(rate(160.0, 30), 2.0);
/// assert!(rate(5.0, 60).is_nan());
/// assert_eq!(rate(95.0, 90), 3.0);
/// ```
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counter {
    /// The last reading, and its time.
    last: Option<(f64, i64)>,
}

impl Counter {
    /// The increase since the last reading, over the time that has `elapsed` between the two.
    ///
    /// It is NaN where the rate is unknown: at the first reading, a gap, a repeated time, and a
    /// reset, which loses whatever was counted just before it.
    pub fn rate(&mut self, reading: f64, time: i64, elapsed: impl FnOnce(i64, i64) -> f64) -> f64 {
        if !reading.is_finite() || self.last.is_some_and(|(_, then)| then == time) {
            return f64::NAN;
        }
        match self.last.replace((reading, time)) {
            Some((before, then)) if reading >= before && time > then => {
                (reading - before) / elapsed(then, time)
            }
            _ => f64::NAN,
        }
    }
}

/// Whether values plainly are a counter's: they rise often, by uneven amounts, and fall only in
/// rare resets to near zero. Gaps are passed over.
pub fn only_counts_up(values: impl IntoIterator<Item = f64>) -> bool {
    /// The least number of rises, and the least for each reset.
    const MIN_RISES: usize = 100;
    /// A reset leaves less than this share of the reading.
    const RESET: f64 = 0.25;
    /// Rises are uneven if they differ from one to the next by this share of their size.
    const UNEVEN: f64 = 0.01;
    let mut values = values.into_iter().filter(|value| value.is_finite());
    let Some(mut last) = values.next() else { return false };
    let (mut rises, mut resets, mut total, mut variation, mut last_rise) = (0, 0, 0.0, 0.0, None);
    for value in values {
        if value < 0.0 || (value < last && value >= RESET * last) {
            return false;
        }
        if value >= last {
            let rise = value - last;
            variation += (rise - last_rise.replace(rise).unwrap_or(rise)).abs();
            (rises, total) = (rises + usize::from(rise > 0.0), total + rise);
        } else {
            resets += 1;
        }
        last = value;
    }
    rises >= MIN_RISES * resets.max(1) && variation > UNEVEN * total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_counted_in_a_gap_or_at_a_repeated_time_goes_to_the_next_rate() {
        let mut counter = Counter::default();
        let rates = [(0.0, 0), (f64::NAN, 1), (6.0, 2), (7.0, 2), (10.0, 3)]
            .map(|(reading, time)| counter.rate(reading, time, |from, to| (to - from) as f64));
        assert_eq!(rates.map(|rate| rate.max(-1.0)), [-1.0, -1.0, 3.0, -1.0, 4.0]);
    }

    #[test]
    fn lines_steps_and_sawteeth_are_no_counters() {
        let of = |value: fn(u32) -> u32| only_counts_up((0..900).map(value).map(f64::from));
        assert!(of(|row| 5 * row + row % 3));
        assert!(of(|row| 5 * (row % 300) + row % 3));
        assert!(!of(|row| 5 * row));
        assert!(!of(|row| row / 100));
        assert!(!of(|row| 5 * (row % 24) + row % 3));
        assert!(!of(|row| 2000 + 5 * (row % 300) + row % 3));
    }
}
