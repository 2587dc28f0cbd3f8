//! The integer frequencies of a segment's values. They are part of the format.
//!
//! A decoder must find the very same integers on any platform, so this file uses only what IEEE 754
//! rounds exactly: `+`, `-`, `*`, `/` and `sqrt`. Even the order of the operations must stay.

use std::f64::consts::FRAC_PI_2;

use super::damaged;
use super::range::{Reader, TOTAL, Writer};
use crate::Result;

/// A bucket this much less likely than the likeliest is left to the escape.
const NEGLIGIBLE: f64 = 1.0 / (1u64 << 34) as f64;

/// The distribution of the values of one segment.
pub(super) struct Frequencies {
    /// Cumulative. For counts, the last symbol is an escape, after which the value is spelled out.
    sums: Vec<u32>,
    /// How many symbols are buckets of values.
    buckets: u32,
    /// The bucket of symbol 0.
    first: u64,
    /// The values in a bucket, all taken to be as likely. It keeps the table short at any mean.
    width: u32,
}

impl Frequencies {
    /// Of bits, at a `position` from 0 to 1 along the grid.
    pub fn bernoulli(position: f64) -> Self {
        let angle = FRAC_PI_2 * position;
        let series =
            |rest: f64, k: u32| 1.0 - rest * (angle * angle) / f64::from(2 * k * (2 * k + 1));
        let sine = angle * (1..=12).rev().fold(1.0, series);
        let ones = ((sine * sine * f64::from(TOTAL)) as u32).clamp(1, TOTAL - 1);
        Self { sums: vec![0, TOTAL - ones, TOTAL], buckets: 2, first: 0, width: 1 }
    }

    /// Of counts, at a `position` from 0 to 1 along the grid of means from `low` to `high`.
    pub fn poisson(position: f64, low: u32, high: u32) -> Self {
        let (minimum, maximum) = (f64::from(low).sqrt(), f64::from(high).sqrt());
        let root = minimum + (maximum - minimum) * position;
        let doublings = (root as u32 / 32).max(1).ilog2();
        let width = 1 << doublings;
        let center = root * root / f64::from(width);
        // How much likelier a bucket is than the one before.
        let ratio = |bucket: u64| (0..doublings).fold(center / bucket as f64, |r, _| r * r);

        let mode = center as u64;
        let matters = |weight: f64| Some(weight).filter(|&weight| weight >= NEGLIGIBLE);
        let below = (1..=mode).rev().scan(1.0, |weight, bucket| {
            *weight /= ratio(bucket);
            matters(*weight)
        });
        let mut weights: Vec<f64> = below.collect();
        let first = mode - weights.len() as u64;
        weights.reverse();
        weights.push(1.0);
        weights.extend((mode + 1..).scan(1.0, |weight, bucket| {
            *weight *= ratio(bucket);
            matters(*weight)
        }));

        let buckets = weights.len() as u32;
        let scale = f64::from(TOTAL - buckets - 2) / weights.iter().sum::<f64>();
        let running = weights.iter().scan(0, |sum, weight| {
            *sum += 1 + (weight * scale) as u32;
            Some(*sum)
        });
        let sums = [0].into_iter().chain(running).chain([TOTAL]).collect();
        Self { sums, buckets, first, width }
    }

    #[inline]
    pub fn write(&self, value: u32, writer: &mut Writer) {
        let symbol = u64::from(value / self.width).wrapping_sub(self.first);
        if symbol < u64::from(self.buckets) {
            writer.symbol(symbol as u32, &self.sums);
            if self.width > 1 {
                writer.uniform(value % self.width, self.width);
            }
        } else {
            writer.symbol(self.buckets, &self.sums);
            writer.number(value);
        }
    }

    #[inline]
    pub fn read(&self, reader: &mut Reader<'_>) -> Result<u32> {
        let symbol = reader.symbol(&self.sums)?;
        if symbol == self.buckets {
            return reader.number();
        }
        let within = if self.width > 1 { reader.uniform(self.width)? } else { 0 };
        let value = (self.first + u64::from(symbol)) * u64::from(self.width) + u64::from(within);
        u32::try_from(value).map_err(|_| damaged("it holds a count past the greatest"))
    }
}
