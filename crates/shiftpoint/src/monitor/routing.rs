//! From interleaved rows to the rows of each key, by a counting sort.
//!
//! Columns are scattered to their places, which touches each cache line once. Gathering each
//! key's rows would touch it once for every row in it.

use std::ops::Range;

use super::keys::Keys;
use super::{Batch, Settings};
use crate::stream::parallel;
use crate::{Interrupt, Result, Rows};

const NANOSECONDS_PER_VALUE: f64 = 8.0;

/// Where the rows of one key lie in a [`Sorted`] batch.
pub(super) struct Route {
    pub slot: usize,
    pub places: Range<usize>,
}

/// A batch with each key's rows together, in their order.
pub(super) struct Sorted<'a> {
    pub rows: Rows<'a>,
    pub times: Option<&'a [i64]>,
    /// For each place, the row of the batch. Absent without keys, when they are the same.
    pub origins: Option<&'a [u32]>,
}

/// Buffers that outlive a batch, since fresh pages cost more than filling them.
#[derive(Default)]
pub(super) struct Router {
    /// For each row its key's slot, and then its place.
    places: Vec<u32>,
    /// For each slot; zero between batches, so that a small batch never walks all keys.
    cursors: Vec<u32>,
    values: Vec<f64>,
    times: Vec<i64>,
    clock: Vec<i64>,
    origins: Vec<u32>,
}

enum Scatter<'a> {
    Values(usize, &'a mut [f64]),
    Times(&'a [i64], &'a mut [i64]),
    Origins(&'a mut [u32]),
}

impl Router {
    /// Routes come in the order of their slots. New keys are added, even if it then fails.
    pub fn route<'a>(
        &'a mut self,
        known: &mut Keys,
        batch: Batch<'a>,
        settings: &Settings,
        interrupt: &Interrupt<'_>,
    ) -> Result<(Sorted<'a>, Vec<Route>)> {
        let Batch { rows, times, keys } = batch;
        let Some(keys) = keys else {
            let route = Route { slot: known.insert([].into()), places: 0..rows.len() };
            return Ok((Sorted { rows, times, origins: None }, vec![route]));
        };
        resize(&mut self.places, rows.len());
        known.assign(keys, &mut self.places, settings, interrupt)?;
        self.cursors.resize(known.all().len(), 0);
        let routes = self.find_places();
        self.scatter(rows, times, settings.threads);
        let scattered = Rows::column_major(&self.values, rows.width())?;
        let sorted = Sorted {
            rows: rows.clock().map_or(Ok(scattered), |_| scattered.with_clock(&self.clock))?,
            times: times.map(|_| self.times.as_slice()),
            origins: Some(&self.origins),
        };
        Ok((sorted, routes))
    }

    fn find_places(&mut self) -> Vec<Route> {
        let mut touched = Vec::new();
        for &slot in &self.places {
            let count = &mut self.cursors[slot as usize];
            if *count == 0 {
                touched.push(slot as usize);
            }
            *count += 1;
        }
        touched.sort_unstable();
        let (mut routes, mut end) = (Vec::with_capacity(touched.len()), 0);
        for slot in touched {
            let start = end;
            end += std::mem::replace(&mut self.cursors[slot], start);
            routes.push(Route { slot, places: start as usize..end as usize });
        }
        for place in &mut self.places {
            let cursor = &mut self.cursors[*place as usize];
            (*place, *cursor) = (*cursor, *cursor + 1);
        }
        for route in &routes {
            self.cursors[route.slot] = 0;
        }
        routes
    }

    fn scatter(&mut self, rows: Rows<'_>, times: Option<&[i64]>, threads: Option<usize>) {
        resize(&mut self.values, rows.len() * rows.width());
        resize(&mut self.times, times.map_or(0, <[i64]>::len));
        resize(&mut self.clock, rows.clock().map_or(0, <[i64]>::len));
        resize(&mut self.origins, rows.len());
        let columns = self.values.chunks_exact_mut(rows.len()).enumerate();
        let mut jobs: Vec<_> = columns.map(|(number, out)| Scatter::Values(number, out)).collect();
        jobs.push(Scatter::Origins(&mut self.origins));
        jobs.extend(times.map(|times| Scatter::Times(times, &mut self.times)));
        jobs.extend(rows.clock().map(|clock| Scatter::Times(clock, &mut self.clock)));
        let nanoseconds = (jobs.len() * rows.len()) as f64 * NANOSECONDS_PER_VALUE;
        let shares =
            parallel::share_out(&mut jobs, parallel::threads_for(nanoseconds, threads), |_| 1);
        parallel::map(shares, |share| {
            for job in share {
                match job {
                    Scatter::Values(column, out) => put(rows.values(*column), &self.places, out),
                    Scatter::Times(times, out) => put(times.iter().copied(), &self.places, out),
                    Scatter::Origins(out) => put(0.., &self.places, out),
                }
            }
        });
    }
}

fn put<T>(values: impl Iterator<Item = T>, places: &[u32], out: &mut [T]) {
    for (&place, value) in places.iter().zip(values) {
        out[place as usize] = value;
    }
}

/// One huge batch must not hold its memory for ever.
fn resize<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    buffer.resize(len, T::default());
    buffer.shrink_to(4 * len);
}
