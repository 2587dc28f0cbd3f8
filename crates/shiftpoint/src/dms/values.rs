//! Checks and summaries of the values that this family reads.

use crate::{Error, Result, Rows};

/// Sums and squares of numbers up to this stay finite.
pub(super) const MAX_MAGNITUDE: f64 = 1e100;

/// Refuses the first value that is missing, too large, or not `allowed`, which `rule` explains.
pub(super) fn check(rows: Rows<'_>, allowed: impl Fn(f64) -> bool, rule: &str) -> Result<()> {
    let first_in = |column| {
        let fails = |&(_, value): &(usize, f64)| !(value.abs() <= MAX_MAGNITUDE && allowed(value));
        rows.values(column).enumerate().find(fails).map(|(row, value)| (row, column, value))
    };
    let failure = (0..rows.width()).filter_map(first_in).min_by_key(|&(row, ..)| row);
    let Some((row, column, value)) = failure else { return Ok(()) };
    let problem = if value.is_nan() {
        "is NaN or null; fill or drop the row".into()
    } else if value.abs() > MAX_MAGNITUDE {
        format!("is {value:?}; replace it with a number within {MAX_MAGNITUDE:?} of zero")
    } else {
        format!("is {value:?}, but {rule}")
    };
    Err(Error::Value { row, column, problem })
}

/// Refuses the first value that is missing or too large.
pub(super) fn check_numbers(rows: Rows<'_>) -> Result<()> {
    check(rows, |_| true, "")
}

/// The upper median, if there are values.
pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median distance between consecutive values that differ; 1 if none do.
pub(super) fn typical_step(values: &[f64]) -> f64 {
    let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    median(steps.filter(|step| step.is_normal())).unwrap_or(1.0)
}

/// Writes what each model costs beyond the row's cheapest, and returns the cheapest. Every path
/// pays that, so leaving it out of a search keeps the digits that tell paths apart.
pub(super) fn excess(table: Rows<'_>, row: usize, out: &mut [f64]) -> f64 {
    out.iter_mut().enumerate().for_each(|(model, out)| *out = table.get(row, model));
    let minimum = out.iter().copied().fold(f64::INFINITY, f64::min);
    for value in out {
        *value -= minimum;
    }
    minimum
}

/// The first item of least cost.
pub(super) fn cheapest<T>(items: impl Iterator<Item = (f64, T)>) -> Option<(f64, T)> {
    items.min_by(|a, b| a.0.total_cmp(&b.0))
}
