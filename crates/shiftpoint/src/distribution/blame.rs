//! Which columns differ between two segments, alone or in how they move with another.

use std::ops::Range;

use nalgebra::DMatrix;

use super::points::{Column, MAX_CLASSES, Values};

const MAX_NAMED: usize = 5;
/// A column is named if it shows this share of the nats of the one that shows most.
const MIN_SHARE: f64 = 0.3;
/// The rows on each side that correlations are measured on.
const MAX_ROWS: usize = 4096;

pub(super) fn differing(
    columns: &[Column],
    before: Range<usize>,
    after: Range<usize>,
) -> Vec<usize> {
    let mut nats: Vec<_> = columns.iter().map(|own| marginal(own, [&before, &after])).collect();
    let before = before.start.max(before.end.saturating_sub(MAX_ROWS))..before.end;
    let after = after.start..after.end.min(after.start + MAX_ROWS);
    // Fisher's z has a variance of 1 over the rows. The best of many pairs gains by chance.
    let precision = 1.0 / (1.0 / before.len() as f64 + 1.0 / after.len() as f64);
    let gaps = fisher_z(columns, before) - fisher_z(columns, after);
    for (nats, gaps) in nats.iter_mut().zip(gaps.column_iter()) {
        *nats = nats.max(precision * gaps.amax().powi(2) / 2.0 - libm::log(columns.len() as f64));
    }
    let mut order: Vec<_> = (0..columns.len()).collect();
    order.sort_by(|&a, &b| nats[b].total_cmp(&nats[a]));
    let named = order.iter().filter(|&&at| at == order[0] || nats[at] > MIN_SHARE * nats[order[0]]);
    named.take(MAX_NAMED).map(|&at| columns[at].number).collect()
}

/// Half the G statistic of the column's classes on the two sides, less its mean by chance.
fn marginal(column: &Column, sides: [&Range<usize>; 2]) -> f64 {
    let mut counts = [[0; 2]; MAX_CLASSES];
    for (side, rows) in sides.into_iter().enumerate() {
        rows.clone().for_each(|row| counts[column.class(row)][side] += 1);
    }
    let entropy = |count: usize| count as f64 * libm::log(count.max(1) as f64);
    let nats = |[a, b]: [usize; 2]| entropy(a + b) - entropy(a) - entropy(b) + 0.5;
    let used = counts.into_iter().filter(|&own| own != [0, 0]);
    nats(sides.map(ExactSizeIterator::len)) - used.map(nats).sum::<f64>()
}

/// Of the rank correlation of each pair. A categorical column stands for its commonest category.
fn fisher_z(columns: &[Column], rows: Range<usize>) -> DMatrix<f64> {
    let mut table =
        DMatrix::from_fn(rows.len(), columns.len(), |at, column| match &columns[column].values {
            Values::Ranks(ranks) => f64::from(ranks[rows.start + at]),
            Values::Codes(codes, _) => f64::from(codes[rows.start + at] == 0),
        });
    for mut column in table.column_iter_mut() {
        column.add_scalar_mut(-column.mean());
        column /= column.norm().max(1e-3);
    }
    let mut z = table.tr_mul(&table).map(|own| libm::atanh(own.clamp(-0.99, 0.99)));
    z.fill_diagonal(0.0);
    z
}
