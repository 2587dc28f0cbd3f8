//! From segments to regimes, by average linkage on the divergence between their models.

use std::ops::Range;

use nalgebra::DMatrix;

use super::features::Features;
use super::gaussian::Gaussian;
use super::{MAX_REGIMES, Regimes, Tuning};
use crate::numeric::golden_share;
use crate::{Interrupt, Result};

/// Of more segments, an even sample is clustered. Relabelling places the rest.
const MAX_SEGMENTS: usize = 400;
/// Segments may differ by this many standard deviations of what sampling alone gives.
const DEVIATIONS: f64 = 5.0;

/// The usual divergence between the halves of a segment, beyond what sampling gives.
pub(super) fn usual_divergence(
    features: &Features,
    segments: &[Range<usize>],
    interrupt: &Interrupt<'_>,
) -> Result<f64> {
    let mut measured = Vec::new();
    for rows in sample(segments).filter(|rows| rows.len() >= 2) {
        interrupt.check()?;
        let middle = rows.start + rows.len() / 2;
        let [early, late] =
            [rows.start..middle, middle..rows.end].map(|half| Gaussian::fit(features, half));
        measured.push((early.divergence(&late) - by_chance(&early, &late).0, rows.len() as f64));
    }
    Ok(weighted_median(measured).max(0.0))
}

/// The mean and deviation of the divergence between two samples of one Gaussian: a chi-square.
fn by_chance(a: &Gaussian, b: &Gaussian) -> (f64, f64) {
    let dimensions = a.dimensions.max(b.dimensions);
    let parameters = dimensions * (dimensions + 3.0) / 2.0;
    let scale = (1.0 / a.rows as f64 + 1.0 / b.rows as f64) / 8.0;
    // The three features of a column are dependent, which triples the variance.
    (scale * parameters, scale * (6.0 * parameters).sqrt())
}

/// The divergence between two segments, as a share of the most that one regime allows.
fn distance(a: &Gaussian, b: &Gaussian, usual: f64, tuning: &Tuning) -> f64 {
    let tolerated = usual * (tuning.tolerance + tuning.short_rows / a.rows.min(b.rows) as f64);
    let (mean, deviation) = by_chance(a, b);
    (a.divergence(b) - mean) / (tolerated + DEVIATIONS * deviation).max(1e-6)
}

fn sample(segments: &[Range<usize>]) -> impl Iterator<Item = &Range<usize>> {
    // A fixed stride could meet only one of two regimes that take turns.
    let stride = segments.len().div_ceil(MAX_SEGMENTS);
    let pick =
        |(at, run): (usize, &'_ [Range<usize>])| (golden_share(at) * run.len() as f64) as usize;
    segments.chunks(stride).enumerate().map(move |own| &own.1[pick(own)])
}

fn weighted_median(mut items: Vec<(f64, f64)>) -> f64 {
    items.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = items.iter().map(|item| item.1).sum::<f64>() / 2.0;
    let median = items.iter().find(|item| {
        rest -= item.1;
        rest <= 0.0
    });
    median.map_or(0.0, |item| item.0)
}

/// The segments of each regime.
pub(super) fn regimes(
    features: &Features,
    segments: &[Range<usize>],
    usual: f64,
    options: &Regimes,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Vec<Range<usize>>>> {
    let mut members: Vec<_> = sample(segments).map(|rows| vec![rows.clone()]).collect();
    let models: Vec<_> =
        sample(segments).map(|rows| Gaussian::fit(features, rows.clone())).collect();
    let mut distances = DMatrix::from_element(models.len(), models.len(), f64::INFINITY);
    for (a, model) in models.iter().enumerate() {
        interrupt.check()?;
        for (b, other) in models[..a].iter().enumerate() {
            let distance = distance(model, other, usual, &options.tuning);
            (distances[(a, b)], distances[(b, a)]) = (distance, distance);
        }
    }
    let mut weights: Vec<_> = models.iter().map(|model| model.rows as f64).collect();
    for count in (options.count.unwrap_or(1) + 1..=models.len()).rev() {
        let nearest = distances.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1));
        let Some((at, &distance)) = nearest else { break };
        if options.count.is_none() && count <= MAX_REGIMES && distance > 1.0 {
            break;
        }
        let (a, b) = (at / models.len(), at % models.len());
        let merged = (distances.column(a) * weights[a] + distances.column(b) * weights[b])
            / (weights[a] + weights[b]);
        distances.set_column(a, &merged);
        distances.set_row(a, &merged.transpose());
        distances.fill_column(b, f64::INFINITY);
        distances.fill_row(b, f64::INFINITY);
        weights[a] += weights[b];
        let moved = std::mem::take(&mut members[b]);
        members[a].extend(moved);
    }
    members.retain(|own| !own.is_empty());
    Ok(members)
}
