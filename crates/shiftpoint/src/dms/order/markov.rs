//! Predictive code lengths of Markov chains, from discounted counts with a half added to each.

use std::collections::HashMap;
use std::hash::Hash;

use super::ROWS_BETWEEN_CHECKS;
use crate::{Interrupt, Result};

/// By default the past is remembered for this many rows for each parameter of the first order.
const ROWS_PER_PARAMETER: f64 = 50.0;

/// A count that fades, brought up to date only when it is read.
#[derive(Clone, Copy, Default)]
struct DecayedCount {
    count: f64,
    row: usize,
}

impl DecayedCount {
    /// Returns the count as of a row, and then counts that row.
    fn visit(&mut self, row: usize, ln_keep: f64) -> f64 {
        let count = self.count * (ln_keep * (row - self.row) as f64).exp();
        *self = Self { count: count + 1.0, row };
        count
    }
}

/// A row of `orders` code lengths for each symbol.
pub(super) fn code_lengths(
    series: &[f64],
    orders: usize,
    discount: Option<f64>,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<f64>> {
    // Adding zero makes one symbol of 0.0 and -0.0.
    let (symbols, alphabet) = numbered(series.iter().map(|value| (value + 0.0).to_bits()));
    let size = alphabet.max(2) as f64;
    let ln_keep = (-discount.unwrap_or(1.0 / (ROWS_PER_PARAMETER * size * (size - 1.0)))).ln_1p();
    let mut table = vec![0.0; series.len() * orders];
    let (mut contexts, mut known) = (vec![0; series.len()], 1);
    for order in 0..orders {
        let (words, distinct) = numbered(contexts.iter().zip(&symbols));
        let mut of_context = vec![DecayedCount::default(); known];
        let mut of_word = vec![DecayedCount::default(); distinct];
        for (row, (&context, &word)) in contexts.iter().zip(&words).enumerate() {
            if row % ROWS_BETWEEN_CHECKS == 0 {
                interrupt.check()?;
            }
            let all = of_context[context].visit(row, ln_keep) + alphabet as f64 / 2.0;
            table[row * orders + order] = (all / (of_word[word].visit(row, ln_keep) + 0.5)).ln();
        }
        // A context and its symbol are the next row's context, one order up. The first has none.
        contexts = std::iter::once(distinct).chain(words).take(series.len()).collect();
        known = distinct + 1;
    }
    Ok(table)
}

/// Numbers the items from 0 in order of first appearance, and counts the distinct ones.
fn numbered<T: Hash + Eq>(items: impl Iterator<Item = T>) -> (Vec<usize>, usize) {
    let mut seen = HashMap::new();
    let number = |item| {
        let next = seen.len();
        *seen.entry(item).or_insert(next)
    };
    (items.map(number).collect(), seen.len())
}
