//! The standardised subsequences of one width, made as a search comes near them.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::signal::Signal;

/// A subsequence of any width is reduced to this many means. It is also the least width.
pub(super) const POINTS: usize = 16;
/// Consecutive subsequences that are stored, and compared, together.
pub(super) const CELL: usize = 16;
/// At most this many subsequences start within one width.
const MAX_STARTS_PER_WIDTH: usize = 2 * POINTS;
/// A subsequence that varies less than this, in median steps, is flat.
const MIN_NORM: f64 = 1e-6;
/// The greatest noise added to a point of a unit vector. Without it the nearest in time would win
/// each tie between exact repeats, and links would look local.
const JITTER: f32 = 0.004;

/// Multiples of the golden ratio, in 32 bits, spread evenly over any stretch.
const GOLDEN: u32 = 0x9e37_79b9;

/// One point of each subsequence in a cell.
pub(super) type Point = [f32; CELL];

/// The latest cells of subsequences, each column of each with mean 0 and norm 1.
pub(super) struct Subsequences {
    /// For each column, the mean of `width / POINTS` rows from each row.
    means: Vec<Vec<f64>>,
    width: usize,
    last_start: usize,
    /// The number of the subsequence that starts at the signal's anchor.
    anchor: usize,
    /// A ring of cells, each with `POINTS` points for every column.
    ring: Vec<Point>,
    cells_made: usize,
    /// Where the first one starts, which is a whole number of widths before the anchor.
    pub first_row: usize,
    /// How many start within one width.
    pub per_width: usize,
    pub len: usize,
}

impl Subsequences {
    /// Keeps the last `capacity` cells. The width is a power of two, and fits twice in the signal.
    pub fn new(signal: &Signal, width: usize, capacity: usize) -> Self {
        let per_width = width.min(MAX_STARTS_PER_WIDTH);
        let (first_row, step) = (signal.anchor % width, width / per_width);
        let len = (signal.len() - first_row - width) / step + 1;
        let points = capacity.min(len.div_ceil(CELL)) * POINTS * signal.columns.len();
        Self {
            means: signal
                .columns
                .iter()
                .map(|values| running_means(values, width / POINTS))
                .collect(),
            width,
            last_start: signal.len() - width,
            anchor: signal.anchor / width * per_width,
            ring: vec![[0.0; CELL]; points],
            cells_made: 0,
            first_row,
            per_width,
            len,
        }
    }

    pub fn cells(&self) -> usize {
        self.len.div_ceil(CELL)
    }

    /// The points of a cell that is among the last `capacity` made.
    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[Point] {
        &self.ring[self.slot(cell)..][..POINTS * self.means.len()]
    }

    #[inline(always)]
    fn slot(&self, cell: usize) -> usize {
        cell * POINTS * self.means.len() % self.ring.len()
    }

    /// A number that does not depend on where the series begins.
    #[inline(always)]
    fn label(&self, number: usize) -> u32 {
        number.wrapping_sub(self.anchor) as u32
    }

    /// The first row of a subsequence; past the last, that of the last. Starts on an even grid
    /// could meet a short cycle at one phase for a long time, which would pass for a pattern.
    #[inline(always)]
    fn start(&self, number: usize) -> usize {
        let step = self.width / self.per_width;
        let offset = (u64::from(self.label(number).wrapping_mul(GOLDEN)) * step as u64) >> 32;
        (self.first_row + number * step + offset as usize).min(self.last_start)
    }

    /// Makes the cells before `end`.
    #[inline(always)]
    pub fn advance(&mut self, end: usize) {
        for cell in self.cells_made..end {
            let starts = std::array::from_fn(|lane| self.start(cell * CELL + lane));
            let slot = self.slot(cell);
            let seed = (self.width as u64) << 32 | u64::from(self.label(cell * CELL));
            let mut random = Pcg64Mcg::seed_from_u64(seed);
            let (columns, _) = self.ring[slot..].as_chunks_mut::<POINTS>();
            for (means, out) in self.means.iter().zip(columns) {
                standardize(means, &starts, self.width / POINTS, out);
                jitter(out, &mut random);
            }
            self.cells_made += 1;
        }
    }
}

/// By doubling. Nothing is subtracted out, so a wild value leaves no trace beyond its own runs.
fn running_means(values: &[f64], rows: usize) -> Vec<f64> {
    let mut means = values.to_vec();
    for half in (0..rows.ilog2()).map(|doublings| 1 << doublings) {
        for row in 0..means.len() - half {
            means[row] = 0.5 * (means[row] + means[row + half]);
        }
    }
    means
}

/// A flat subsequence becomes a constant vector, which is like no other but its own kind.
#[inline(always)]
fn standardize(means: &[f64], starts: &[usize; CELL], spacing: usize, out: &mut [Point; POINTS]) {
    let (mut points, mut mean, mut squares) = ([[0.0; CELL]; POINTS], [0.0; CELL], [0.0; CELL]);
    for (at, point) in points.iter_mut().enumerate() {
        for lane in 0..CELL {
            point[lane] = means[starts[lane] + at * spacing] - means[starts[lane]];
            mean[lane] += point[lane] / POINTS as f64;
        }
    }
    for point in &mut points {
        for lane in 0..CELL {
            point[lane] -= mean[lane];
            squares[lane] += point[lane] * point[lane];
        }
    }
    let scale = squares.map(|sum| if sum > MIN_NORM * MIN_NORM { 1.0 / sum.sqrt() } else { 0.0 });
    let flat = scale.map(|scale| if scale > 0.0 { 0.0 } else { 1.0 / (POINTS as f64).sqrt() });
    for (out, point) in out.iter_mut().zip(&points) {
        for lane in 0..CELL {
            out[lane] = (point[lane] * scale[lane] + flat[lane]) as f32;
        }
    }
}

/// Turns each unit vector a little, at random.
#[inline(always)]
fn jitter(points: &mut [Point; POINTS], random: &mut Pcg64Mcg) {
    let (mut noise, mut squares) = ([[0; CELL]; POINTS], [0.0; CELL]);
    random.fill_bytes(noise.as_flattened_mut());
    for (point, noise) in points.iter_mut().zip(&noise) {
        for lane in 0..CELL {
            point[lane] += (f32::from(noise[lane]) - 127.5) * (JITTER / 127.5);
            squares[lane] += point[lane] * point[lane];
        }
    }
    let scale = squares.map(|sum| 1.0 / sum.sqrt());
    for point in points {
        for lane in 0..CELL {
            point[lane] *= scale[lane];
        }
    }
}
