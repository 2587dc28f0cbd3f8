//! A method of your own: Page's CUSUM, for rises of mean in one column.
//!
//! It supplies the mathematics, and `Stream` the checks of input, batching and saving.

use serde::{Deserialize, Serialize};
use shiftpoint::mdl::Mcd;
use shiftpoint::ndarray::{Array1, s};
use shiftpoint::stream::{Detector, Field, Method, saved};
use shiftpoint::{Change, Error, Result, Rows, Stream};

/// The options. They are saved with the stream.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Cusum {
    /// The least rise that matters.
    rise: f64,
    threshold: f64,
}

/// A rise is traced back this far at most, so that a wrapper knows how many rows to keep.
const MAX_DELAY: u64 = 50;

impl Method for Cusum {
    fn validate(&self) -> Result<()> {
        let valid = self.rise > 0.0 && self.threshold > 0.0;
        valid.then_some(()).ok_or_else(|| Error::Option("give positive options".into()))
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        if width != 1 {
            return Err(Error::Data("CUSUM reads one column; choose one".into()));
        }
        Ok(Box::new(State { options: *self, ..State::default() }))
    }

    fn fields(&self) -> Vec<Field> {
        vec![Field::float("mean")]
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(MAX_DELAY as usize)
    }

    fn window(&self) -> usize {
        20
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(self.threshold)
    }

    fn row_cost(&self, _width: usize) -> f64 {
        5.0
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    options: Cusum,
    rows_seen: u64,
    /// The rows since the last change, and their mean.
    count: f64,
    mean: f64,
    sum: f64,
    /// The row after the sum was last zero.
    run_start: u64,
}

impl Detector for State {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        for (value, score) in rows.values(0).zip(scores) {
            let detected_at = self.rows_seen;
            self.rows_seen += 1;
            self.count += 1.0;
            self.mean += (value - self.mean) / self.count;
            self.sum = (self.sum + value - self.mean - self.options.rise / 2.0).max(0.0);
            *score = self.sum;
            if self.sum > self.options.threshold {
                let index = self.run_start.max(detected_at.saturating_sub(MAX_DELAY));
                let details = vec![self.mean];
                changes.push(Change { index, detected_at, score: self.sum, details });
                (self.count, self.sum) = (0.0, 0.0);
            }
            if self.sum == 0.0 {
                self.run_start = self.rows_seen;
            }
        }
    }

    fn finish(&mut self, _changes: &mut Vec<Change>) {}

    fn save(&self) -> Vec<u8> {
        saved::encode(self)
    }

    fn restore(&mut self, bytes: &[u8], _rows_seen: u64) -> Result<()> {
        *self = saved::decode(bytes)?;
        Ok(())
    }
}

/// The rises of a staircase, with a save and a load in the middle.
fn rises() -> Result<Vec<Change>> {
    let stairs = Array1::from_shape_fn(1000, |row| (row / 200 * 3 + row % 2) as f64);
    let detector = Box::new(Cusum { rise: 2.0, threshold: 5.0 });
    let mut stream = Stream::with_method(Mcd { detector, ..Mcd::default() })?;
    let mut changes = stream.update(stairs.slice(s![..401]))?.changes;

    let mut resumed = Stream::<Mcd<Cusum>>::restore(&stream.to_bytes())?;
    changes.extend(resumed.update(stairs.slice(s![401..]))?.changes);
    changes.extend(resumed.flush().changes);
    Ok(changes)
}

fn main() -> Result<()> {
    for Change { index, detected_at, .. } in rises()? {
        println!("a rise at row {index}, reported at row {detected_at}");
    }
    Ok(())
}

#[test]
fn each_stair_is_found_at_its_row() {
    let rows: Vec<u64> = rises().unwrap().iter().map(|change| change.index).collect();
    assert_eq!(rows, [200, 400, 600, 800]);
}
