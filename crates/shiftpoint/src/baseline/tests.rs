//! Each estimate beside the truth that its data was made from.

use std::f64::consts::TAU;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::{Calendar, Cycles, Noise, Periods, Tuning, flag_and_clip, resolution};
use crate::Interrupt;
use crate::testing::seeded;

fn noise(seed: u64, rows: usize) -> Vec<f64> {
    Pcg64::seed_from_u64(seed).sample_iter(StandardNormal).take(rows).collect()
}

fn cycles(values: &[f64]) -> Option<Cycles> {
    let positions: Vec<_> = (0..values.len()).map(|at| at as f64).collect();
    let calendar = Calendar::new(&Periods::Auto, None);
    Cycles::find(values, &positions, &calendar, 1e-9, &Tuning::default(), &Interrupt::never())
        .unwrap()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn a_cycle_is_recovered_beneath_a_step(seed: u64, period in 9.0..120.0f64) {
        let wave = |at: usize| 8.0 * (TAU * at as f64 / period).sin();
        let value = |(at, own): (usize, f64)| own + wave(at) + if at < 1100 { 0.0 } else { 6.0 };
        let found = cycles(&noise(seed, 3000).into_iter().enumerate().map(value).collect::<Vec<_>>()).unwrap();
        prop_assert!((found.lengths[0] - period).abs() * 3000.0 / period < 0.5);
        let errors = found.values.iter().enumerate().map(|(at, own)| (own - wave(at)).powi(2));
        prop_assert!(errors.sum::<f64>() / 3000.0 < 0.2);
    }

    #[test]
    fn rows_weigh_less_where_the_cycle_is_noisier(seed: u64) {
        let value = |(at, own): (usize, f64)| if at % 24 < 12 { own } else { 50.0 + 4.0 * own };
        let found = cycles(&noise(seed, 4800).into_iter().enumerate().map(value).collect::<Vec<_>>()).unwrap();
        let scale = |from: usize| found.weights[from..from + 12].iter().map(|own| own.scale).sum::<f32>();
        prop_assert!((3.0..5.0).contains(&(scale(0) / scale(12))));
    }

    #[test]
    fn frequent_spikes_are_all_set_aside_and_a_step_is_not(seed: u64, every in 5..50usize) {
        let value = |(at, own): (usize, f64)| own + f64::from(u8::from(at % every == 3) * 90 + u8::from(at >= 500) * 20);
        let mut values: Vec<_> = noise(seed, 1000).into_iter().enumerate().map(value).collect();
        let found = flag_and_clip(&mut values, &[], 0.0, &Tuning::default(), &Interrupt::never());
        prop_assert_eq!(found.unwrap(), (3..1000).step_by(every).collect::<Vec<_>>());
    }

    #[test]
    fn autocorrelation_is_measured_through_steps(seed: u64, correlation in 0.2..0.8f64) {
        let mut last = 0.0;
        let value = |(at, own): (usize, f64)| {
            last = correlation * last + own;
            last + 30.0 * (at / 2000) as f64
        };
        let values: Vec<_> = noise(seed, 10_000).into_iter().enumerate().map(value).collect();
        let found = Noise::measure(&values, &[], 0.0, &Tuning::default());
        prop_assert!((found.correlation - correlation).abs() < 0.08);
    }
}

#[test]
fn rounding_shows_only_in_moves_that_recur() {
    let readings: Vec<_> = noise(0, 1000).iter().map(|own| (2.0 * own).round() / 2.0).collect();
    assert!((resolution(&readings, 1e-9) - 0.5).abs() < 0.01);
    assert_eq!(resolution(&[2.0, 2.0, 9.0, 9.0], 1e-9), 1e-9);
}
