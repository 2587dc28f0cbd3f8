//! The stages beside slow, obvious versions.

use nalgebra::{DMatrix, DVector};
use proptest::collection::vec;
use proptest::prelude::*;

use super::cost::{Cost, Exponential, Histogram, Linear, Penalty, edges};
use super::options::Context;
use super::prepare::{Column, Series};
use super::{CutKind, Detect, Tuning, search};
use crate::baseline::{Noise, Periods, Weight};
use crate::testing::seeded;
use crate::{Interrupt, Rows};

fn column(values: &[f64]) -> Column {
    Series::new(Rows::column(values), None, &Periods::Auto).observe(0)
}

fn linear(column: &Column, correlation: f64) -> Linear<'_> {
    let (tuning, interrupt) = (&Tuning::default(), &Interrupt::never());
    let context = Context { tuning, sensitivity: 1.0, exact: false, width: 1, interrupt };
    let noise = Noise::measure(&column.values, &[], column.resolution, &tuning.baseline).white();
    Linear::new(column, Noise { correlation, ..noise }, Penalty::new(column.len(), context))
}

/// Noise with a step of about that size after each so many rows.
fn staircase(noise: &[f64], rows: usize, size: f64) -> Vec<f64> {
    noise.iter().enumerate().map(|(at, own)| own + size * (at / rows % 2) as f64).collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn joined_sums_give_generalised_least_squares(
        rows in vec((-1.0..1.0f64, -1.0..1.0f64, 0.5..2.0f32), 30),
        correlation in prop_oneof![Just(0.0), 0.1..0.9f64],
        split in 1..29usize,
    ) {
        let mut column = column(&rows.iter().map(|row| row.0).collect::<Vec<_>>());
        column.cycles = rows.iter().map(|row| row.1).collect();
        column.weights = rows.iter().map(|row| Weight { scale: row.2, count: 1.0 }).collect();
        column.lengths = vec![2.0];
        let cost = linear(&column, correlation);
        let whitened = |of: &dyn Fn(usize) -> f64, at: usize| column.scale(at) * match at {
            0 => (1.0 - correlation * correlation).sqrt() * of(0),
            _ => of(at) - correlation * of(at - 1),
        };
        let terms: [&dyn Fn(usize) -> f64; 3] = [&|_| 1.0, &|at| at as f64, &|at| column.cycles[at]];
        let values = DVector::from_fn(30, |at, _| whitened(&|at| column.values[at], at));
        let nats = |used: &[usize]| {
            let design = DMatrix::from_fn(30, used.len(), |at, term| whitened(terms[used[term]], at));
            let fitted = &design * design.clone().svd(true, true).solve(&values, 1e-12).unwrap();
            let extra = (used.len() - 1) as f64 * cost.penalty.parameter;
            cost.residual_nats(30.0, used.len() as f64, (&values - fitted).norm_squared()) + extra
        };
        let least = [&[0][..], &[0, 1], &[0, 2], &[0, 1, 2]].map(nats).into_iter().fold(f64::MAX, f64::min);
        let joined = cost.join(&cost.span(0..split), &cost.span(split..30));
        prop_assert!((cost.nats(&joined) - least).abs() < 1e-6);
    }

    #[test]
    fn the_exact_search_beats_every_set_of_cuts(noise in vec(-1.0..1.0f64, 12), size in 0.0..9.0f64) {
        let column = column(&staircase(&noise, 4, size));
        let cost = linear(&column, 0.0);
        let found = search::segments(&cost, &[0, 12], true, &Interrupt::never()).unwrap();
        let total = |set: usize| {
            let edges: Vec<_> = (0..=12).filter(|edge| (set << 1 | 1 | 1 << 12) >> edge & 1 == 1).collect();
            cost.total(&cost.spans(&edges))
        };
        let least = (0..1 << 11).map(total).fold(f64::MAX, f64::min);
        prop_assert!((cost.total(&found) - least).abs() < 1e-9);
    }

    #[test]
    fn the_fast_search_finds_the_exact_cuts_of_clear_steps(
        noise in vec(-1.0..1.0f64, 900),
        rows in 40..400usize,
        correlation in prop_oneof![Just(0.0), Just(0.3)],
    ) {
        let column = column(&staircase(&noise, rows, 4.0));
        let (cost, candidates) = (linear(&column, correlation), search::candidates(&column.values));
        let [fast, exact] = [false, true].map(|exact| {
            edges(&search::segments(&cost, &candidates, exact, &Interrupt::never()).unwrap())
        });
        prop_assert!(exact.len() > 3);
        prop_assert_eq!(fast, exact);
    }

    #[test]
    fn a_histogram_costs_what_coding_each_row_in_turn_does(bins in vec(0..3u8, 40)) {
        let mut counts = [0.5; 3];
        let nats = bins.iter().map(|&bin| {
            let share = counts[usize::from(bin)] / counts.iter().sum::<f64>();
            counts[usize::from(bin)] += 1.0;
            -share.ln()
        });
        let (nats, cost) = (nats.sum::<f64>(), Histogram::new(bins, 0.0));
        prop_assert!((cost.nats(&cost.span(0..40)) - nats).abs() < 0.01);
    }

    #[test]
    fn an_exponential_gets_its_rate(noise in vec(-1e-3..1e-3f64, 400), growth in 1.0..8.0f64, falls: bool) {
        let rate = if falls { -growth } else { growth } / 400.0;
        let curve = |(at, own): (usize, &f64)| 5.0 + own + (rate * at as f64).exp();
        let column = column(&noise.iter().enumerate().map(curve).collect::<Vec<_>>());
        let (_, trend) = Exponential { linear: linear(&column, 0.0), penalty: 5.0 }.best(0..400);
        prop_assert!((trend.unwrap().rate / rate - 1.0).abs() < 0.03);
    }

    #[test]
    fn units_and_sign_change_no_cut(noise in vec(0..4u8, 300), scale in -9.0..9.0f64, offset in -1e6..1e6f64) {
        let values = staircase(&noise.into_iter().map(f64::from).collect::<Vec<_>>(), 110, 3.0);
        let other: Vec<_> = values.iter().map(|value| (value + offset) * -scale.exp()).collect();
        let [own, other] = [values, other].map(|values| {
            let found = Detect::default().segment(&values, None, &Interrupt::never()).unwrap();
            found.cuts.iter().map(|cut| (cut.index, cut.kind, cut.rises)).collect::<Vec<_>>()
        });
        prop_assert_eq!(own.len(), 2);
        prop_assert_eq!(own, other.into_iter().map(|(at, kind, rises)| (at, kind, !rises)).collect::<Vec<_>>());
    }
}

#[test]
fn one_event_in_two_columns_is_one_cut_and_a_shape_is_another() {
    let tooth = |row: u32| f64::from(if row < 600 { row % 20 } else { 19 - row % 20 });
    let level = |row: u32| f64::from(row * 7919 % 13 + 100 * u32::from(row >= 200));
    let table: Vec<_> = (0..1200).flat_map(|row| [level(row), -level(row), tooth(row)]).collect();
    let rows = Rows::row_major(&table, 3).unwrap();
    let found = Detect::default().segment(rows, None, &Interrupt::never()).unwrap();
    let cuts: Vec<_> = found.cuts.iter().map(|cut| (cut.index, cut.kind)).collect();
    assert_eq!(cuts, [(200, CutKind::Level), (600, CutKind::Shape)]);
    assert_eq!(found.segments.len(), 9);
}
