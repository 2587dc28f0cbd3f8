//! The candidates for the start of the last segment.
//!
//! A code length never falls as its segment grows, so an old one is a lower bound. Most starts
//! are a whole cut behind, and need no new logarithm until the best has caught up with them.

use std::ops::Range;

use super::column::Column;
use super::cost::{Coder, Sums};
use super::search::MIN_SEGMENT_ROWS;
use super::span::Moments;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile};

/// Oldest first, eight to a group.
pub(super) struct Starts<'a> {
    columns: &'a [Column],
    coders: Vec<Coder>,
    len: usize,
    groups: Vec<Group>,
    /// For each group and column: the opening time and value, and the five [`Sums`].
    sums: Vec<[Tile; 7]>,
    /// The group that last held the best.
    leader: usize,
}

#[derive(Clone, Copy)]
struct Group {
    rows: Tile,
    /// The code length of all that precedes, with the cut. Infinite in an unused lane.
    before: Tile,
    /// The same with the segment, as of the group's last refresh.
    totals: Tile,
}

impl<'a> Starts<'a> {
    pub fn new(columns: &'a [Column], slope_penalty: f64) -> Self {
        let coders = columns.iter().map(|column| Coder::new(column.noise, slope_penalty)).collect();
        Self { columns, coders, len: 0, groups: Vec::new(), sums: Vec::new(), leader: 0 }
    }

    #[inline(always)]
    pub fn open(&mut self, row: usize, before: f64) {
        let (number, lane, width) = (self.len / LANES, self.len % LANES, self.columns.len());
        if number == self.groups.len() {
            let unused = Tile([f64::INFINITY; LANES]);
            self.groups.push(Group { rows: Tile::default(), before: unused, totals: unused });
            self.sums.resize(self.sums.len() + width, Default::default());
        }
        let group = &mut self.groups[number];
        (group.rows.0[lane], group.before.0[lane], group.totals.0[lane]) =
            (row as f64, before, before);
        for (tiles, column) in self.sums[number * width..].iter_mut().zip(self.columns) {
            let [time, value] = column.opening(row);
            // The opening row will be added to every candidate, and is taken back from this one.
            let own = if row == 0 { [time, value] } else { column.innovation(row) };
            let (t, v) = (own[0] - time, own[1] - value);
            for (tile, value) in tiles.iter_mut().zip([time, value, -v, -v * v, -v * t, -t, -t * t])
            {
                tile.0[lane] = value;
            }
        }
        self.len += 1;
    }

    /// Adds some rows to every candidate's sums.
    #[inline(always)]
    pub fn extend<S: Simd>(&mut self, simd: S, rows: Range<usize>) {
        let (groups, width) = (self.len.div_ceil(LANES), self.columns.len());
        for (place, column) in self.columns.iter().enumerate() {
            let new = match rows.len() {
                1 => Moments::point(column.innovation(rows.start), 1.0),
                _ => Moments::of(rows.clone().map(|row| column.innovation(row))),
            };
            let (time, value) = (Lanes::splat(simd, new.time), Lanes::splat(simd, new.value));
            for number in 0..groups {
                let [first_time, first_value, values, squares, products, times, time_squares] =
                    &mut self.sums[number * width + place];
                let (time, value) = (time - first_time.load(simd), value - first_value.load(simd));
                let (time_sum, value_sum) = (time * new.weight, value * new.weight);
                values.store(values.load(simd) + value_sum);
                squares.store(squares.load(simd) + (value_sum * value + new.squares));
                products.store(products.load(simd) + (value_sum * time + new.products));
                times.store(times.load(simd) + time_sum);
                time_squares.store(time_squares.load(simd) + (time_sum * time + new.time_squares));
            }
        }
    }

    /// The least code length up to a row, with its start; of equals, the oldest.
    #[inline(always)]
    pub fn best<S: Simd>(&mut self, simd: S, row: usize) -> (f64, u32) {
        let never = Lanes::splat(simd, f64::INFINITY);
        let (mut best, leader) = ((f64::INFINITY, f64::INFINITY), self.leader);
        let count = self.len.div_ceil(LANES);
        for number in (leader.min(count)..count).chain(0..leader.min(count)) {
            if !self.groups[number].totals.load(simd).simd_le(best.0).any_true() {
                continue;
            }
            let (totals, rows) =
                (self.refresh(simd, number, row), self.groups[number].rows.load(simd));
            let minimum = totals.reduce_min();
            let found = (minimum, totals.simd_eq(minimum).select(rows, never).reduce_min());
            if found < best {
                (best, self.leader) = (found, number);
            }
        }
        (best.0, best.1 as u32)
    }

    /// Brings a group's totals up to a row. Those that it returns are infinite if too short.
    #[inline(always)]
    fn refresh<S: Simd>(&mut self, simd: S, number: usize, row: usize) -> Lanes<S> {
        let group = &mut self.groups[number];
        let (later, before) = (-group.rows.load(simd) + row as f64, group.before.load(simd));
        let mut totals = before;
        for (tiles, coder) in self.sums[number * self.coders.len()..].iter().zip(&self.coders) {
            let [_, _, values, squares, products, times, time_squares] = tiles;
            let sums = Sums {
                values: values.load(simd),
                squares: squares.load(simd),
                products: products.load(simd),
                times: times.load(simd),
                time_squares: time_squares.load(simd),
            };
            totals += coder.nats(later, sums);
        }
        let short = later.simd_lt((MIN_SEGMENT_ROWS - 1) as f64);
        group.totals.store(short.select(before, totals));
        short.select(Lanes::splat(simd, f64::INFINITY), totals)
    }

    /// Of the starts within some rows, which are eight at most, keeps the best few.
    #[inline(always)]
    pub fn thin<S: Simd>(&mut self, simd: S, row: usize, rows: Range<usize>, few: usize) {
        let (first, end) = (self.count_before(rows.start), self.count_before(rows.end));
        if end - first <= few {
            return;
        }
        for number in first / LANES..end.div_ceil(LANES) {
            self.refresh(simd, number, row);
        }
        let mut totals = Tile([f64::INFINITY; LANES]);
        for (total, at) in totals.0.iter_mut().zip(first..end) {
            *total = self.total(at);
        }
        let (own, lanes) = (totals.load(simd), Lanes::from_fn(simd, |lane| lane as f64));
        let mut ranks = Lanes::splat(simd, 0.0);
        for (lane, &other) in totals.0.iter().enumerate() {
            // Of equal totals, as on flat data, the oldest stay.
            let beaten = own.simd_gt(other) | (own.simd_eq(other) & lanes.simd_gt(lane as f64));
            ranks = beaten.select(ranks + 1.0, ranks);
        }
        let ranks = *ranks;
        self.retain(first, |_, at| at >= end || ranks[at - first] < few as f64);
    }

    /// Drops the starts whose total is over `limit`.
    #[inline(always)]
    pub fn prune<S: Simd>(&mut self, simd: S, row: usize, limit: f64) {
        for number in 0..self.len.div_ceil(LANES) {
            self.refresh(simd, number, row);
        }
        self.retain(0, |starts, at| starts.total(at) <= limit);
    }

    fn count_before(&self, row: usize) -> usize {
        let start = |at: usize| self.groups[at / LANES].rows.0[at % LANES];
        (0..self.len).rfind(|&at| start(at) < row as f64).map_or(0, |at| at + 1)
    }

    fn total(&self, at: usize) -> f64 {
        self.groups[at / LANES].totals.0[at % LANES]
    }

    /// `keep` is asked about each candidate from `first` on, before that one has moved.
    #[inline(always)]
    fn retain(&mut self, first: usize, keep: impl Fn(&Self, usize) -> bool) {
        let mut kept = first;
        for at in first..self.len {
            // Copying all is cheaper than a branch that cannot be predicted.
            let stays = keep(self, at);
            self.copy(at, kept);
            kept += usize::from(stays);
        }
        for unused in kept..self.len {
            let (group, lane) = (&mut self.groups[unused / LANES], unused % LANES);
            (group.before.0[lane], group.totals.0[lane]) = (f64::INFINITY, f64::INFINITY);
        }
        self.len = kept;
    }

    #[inline(always)]
    fn copy(&mut self, from: usize, to: usize) {
        let [(from, from_lane), (to, to_lane)] = [from, to].map(|at| (at / LANES, at % LANES));
        let Group { rows, before, totals } = &self.groups[from];
        let values = (rows.0[from_lane], before.0[from_lane], totals.0[from_lane]);
        let Group { rows, before, totals } = &mut self.groups[to];
        (rows.0[to_lane], before.0[to_lane], totals.0[to_lane]) = values;
        let width = self.columns.len();
        for column in 0..width {
            let values = self.sums[from * width + column].each_ref().map(|tile| tile.0[from_lane]);
            for (tile, value) in self.sums[to * width + column].iter_mut().zip(values) {
                tile.0[to_lane] = value;
            }
        }
    }
}
