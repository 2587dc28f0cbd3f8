//! The statistics of a histogram that are followed from period to period.
//!
//! Each is scaled so that its sampling variance is 1 over the number of rows. Shares get there by
//! the arcsine transform, which makes a difference between two of them Cohen's h.

use super::histograms::{Histograms, shares};

/// The share of values above each of these quantiles is followed.
const QUANTILES: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/// What is followed of a distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Aspect {
    /// The share of missing values.
    Missing,
    /// The share of a category.
    Category,
    /// The mean rank, as in Wilcoxon's test.
    Level,
    /// The mean squared distance from the middle rank, as in Mood's test.
    Spread,
    /// The share of values above this one.
    Above(f64),
    /// The share of values below this one.
    Below(f64),
}

/// One statistic in each period, and last in the reference.
pub(super) struct Statistic {
    pub aspect: Aspect,
    pub values: Vec<f64>,
    /// The rows behind each value.
    pub rows: Vec<f64>,
}

/// Those that vary, the plainest to describe first.
pub(super) fn of(bags: &Histograms) -> Vec<Statistic> {
    let (total, missing) = shares(&bags.total);
    let each: Vec<_> = bags.each().map(shares).collect();
    let present: Vec<f64> = bags.each().map(|counts| counts[..total.len()].iter().sum()).collect();
    let of_present = |aspect, value: &dyn Fn(&[f64]) -> f64| Statistic {
        aspect,
        values: each.iter().map(|(shares, _)| value(shares)).collect(),
        rows: present.clone(),
    };
    let mut all = Vec::new();
    if missing > 0.0 {
        all.push(Statistic {
            aspect: Aspect::Missing,
            values: each.iter().map(|&(_, missing)| arcsine(missing.max(0.0))).collect(),
            rows: bags.each().map(|counts| counts.iter().sum()).collect(),
        });
    }
    let used: Vec<_> = (0..total.len()).filter(|&bin| total[bin] > 0.0).collect();
    let Some(edges) = &bags.edges else {
        all.extend(used.iter().map(|&bin| of_present(Aspect::Category, &|own| arcsine(own[bin]))));
        return all;
    };
    if used.len() < 2 {
        return all;
    }
    let up_to = |bin: usize| total[..=bin].iter().sum::<f64>();
    let ranks: Vec<_> = (0..total.len()).map(|bin| up_to(bin) - total[bin] / 2.0 - 0.5).collect();
    let squares = ranks.iter().map(|rank| rank * rank).collect();
    // Of two values, a share says all, and is nearer to Gaussian when one of them is rare.
    if used.len() > 2 {
        for (aspect, scores) in [(Aspect::Level, ranks), (Aspect::Spread, squares)] {
            let mean = |own: &[f64]| own.iter().zip(&scores).map(|(a, b)| a * b).sum::<f64>();
            let center = mean(&total);
            let variance: f64 =
                total.iter().zip(&scores).map(|(a, b)| a * (b - center).powi(2)).sum();
            // The sum is not Gaussian if nearly all values are the same, so it counts for less.
            let deviation = variance.sqrt().max(0.05);
            all.push(of_present(aspect, &|own| mean(own) / deviation));
        }
    }
    let nearest = |share: f64| {
        let gap = |bin: &&usize| (up_to(**bin) - share).abs();
        used[..used.len() - 1].iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).copied()
    };
    let mut lasts: Vec<_> = QUANTILES.into_iter().filter_map(nearest).collect();
    lasts.dedup();
    for last in lasts {
        let aspect = [Aspect::Below, Aspect::Above][last % 2](edges[last / 2]);
        all.push(of_present(aspect, &|own| arcsine(own[..=last].iter().sum())));
    }
    all
}

fn arcsine(share: f64) -> f64 {
    2.0 * libm::asin(share.min(1.0).sqrt())
}
