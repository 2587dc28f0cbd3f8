//! Rows as points, in a space where no column's units or outliers matter.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::Rows;

/// The commonest categories of a column are told apart, and the rest count as one.
const MAX_CATEGORIES: usize = 24;
/// Numbers are compared in so many classes of equal size, when a change is described.
const CLASSES: usize = 8;
/// Added to each principal variance, as a share of their mean.
const RIDGE: f32 = 0.05;
/// Noise that breaks ties, which would otherwise go to the earliest rows.
const JITTER: f32 = 0.01;

/// A column that varies.
pub(super) struct Column {
    pub number: usize,
    pub values: Values,
}

pub(super) enum Values {
    /// Mid-ranks, with mean 0 and variance 1.
    Ranks(Vec<f32>),
    /// A code for each row, and the number of codes.
    Codes(Vec<u8>, usize),
}

impl Column {
    pub fn new(rows: Rows<'_>, number: usize, is_categorical: bool) -> Option<Self> {
        let mut sorted: Vec<_> = rows.values(number).zip(0..).collect();
        sorted.sort_unstable_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0));
        let mut ties: Vec<_> = sorted.chunk_by(|a, b| a.0 == b.0).collect();
        if ties.len() < 2 {
            return None;
        }
        if is_categorical {
            ties.sort_by_key(|tie| std::cmp::Reverse(tie.len()));
            let mut codes = vec![0; rows.len()];
            for (code, tie) in ties.iter().enumerate() {
                tie.iter().for_each(|&(_, row)| codes[row] = code.min(MAX_CATEGORIES) as u8);
            }
            let count = ties.len().min(MAX_CATEGORIES + 1);
            return Some(Self { number, values: Values::Codes(codes, count) });
        }
        let (mut ranks, mut below, mut squares) = (vec![0.0; rows.len()], 0, 0.0);
        for tie in ties {
            let rank = (2 * below + tie.len()) as f64 / rows.len() as f64 - 1.0;
            for &(_, row) in tie {
                ranks[row] = rank as f32;
            }
            below += tie.len();
            squares += rank * rank * tie.len() as f64;
        }
        let scale = (rows.len() as f64 / squares).sqrt() as f32;
        for rank in &mut ranks {
            *rank *= scale;
        }
        Some(Self { number, values: Values::Ranks(ranks) })
    }

    pub fn dimensions(&self) -> usize {
        match self.values {
            Values::Ranks(_) => 1,
            Values::Codes(_, count) => count,
        }
    }

    fn len(&self) -> usize {
        match &self.values {
            Values::Ranks(ranks) => ranks.len(),
            Values::Codes(codes, _) => codes.len(),
        }
    }

    /// A row's category, or its class by rank. Each is below `MAX_CLASSES`.
    pub fn class(&self, row: usize) -> usize {
        match &self.values {
            // Ranks without ties reach to the root of 3 on either side.
            Values::Ranks(ranks) => (((ranks[row] / 3f32.sqrt() + 1.0) * CLASSES as f32 / 2.0)
                as usize)
                .min(CLASSES - 1),
            Values::Codes(codes, _) => codes[row].into(),
        }
    }
}

pub(super) const MAX_CLASSES: usize = MAX_CATEGORIES + 1;

/// A row of the matrix for each row of the table. Whitening goes halfway: with none, columns that
/// move together drown the rest, and with all, so do directions that hold only noise.
pub(super) fn whitened(columns: &[Column]) -> DMatrix<f32> {
    let (rows, dimensions) = (columns[0].len(), columns.iter().map(Column::dimensions).sum());
    let mut values = Vec::with_capacity(rows * dimensions);
    for column in columns {
        match &column.values {
            Values::Ranks(ranks) => values.extend(ranks),
            Values::Codes(codes, count) => {
                for code in 0..*count as u8 {
                    let share = codes.iter().map(|&own| usize::from(own == code)).sum::<usize>()
                        as f32
                        / rows as f32;
                    values.extend(
                        codes.iter().map(|&own| 2f32.sqrt() * (f32::from(own == code) - share)),
                    );
                }
            }
        }
    }
    let points = DMatrix::from_vec(rows, dimensions, values);
    let mut axes = (points.tr_mul(&points) / rows as f32).symmetric_eigen();
    let ridge = RIDGE * axes.eigenvalues.mean();
    for (mut axis, variance) in axes.eigenvectors.column_iter_mut().zip(&axes.eigenvalues) {
        axis /= (variance.max(0.0) + ridge).sqrt().sqrt();
    }
    let (mut points, mut random) = (points * axes.eigenvectors, Pcg64Mcg::seed_from_u64(0));
    points.apply(|value| *value += JITTER * (random.random::<f32>() - 0.5));
    points
}
