//! The likelihood-ratio confidence set of a change point (Siegmund, 1988).

use std::ops::RangeInclusive;

/// The search of each direction ends this many times further down than the set does.
const FAR: f64 = 10.0;

/// From the earliest to the latest cut whose gain is near the best, with `cut` itself.
///
/// `earlier` and `later` give the gain of each cut, outward from `cut`, which has `own`. `drops`
/// are how far the gain may fall after the best cut, and before it.
pub(super) fn likely(
    cut: usize,
    own: f64,
    earlier: impl Iterator<Item = f64>,
    later: impl Iterator<Item = f64>,
    drops: [f64; 2],
) -> RangeInclusive<usize> {
    let far = FAR * drops[0].max(drops[1]);
    let mut gains = Vec::new();
    extend(&mut gains, own, far, earlier);
    gains.reverse();
    let first = cut - gains.len();
    gains.push(own);
    extend(&mut gains, own, far, later);
    let best = gains.iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
    let (best, most) = best.unwrap_or((0, own));
    let low = gains.iter().position(|gain| most - gain <= drops[1]).unwrap_or(best);
    let high = gains.iter().rposition(|gain| most - gain <= drops[0]).unwrap_or(best);
    cut.min(first + low)..=cut.max(first + high)
}

fn extend(gains: &mut Vec<f64>, mut most: f64, far: f64, outward: impl Iterator<Item = f64>) {
    gains.extend(outward.take_while(|&gain| {
        most = most.max(gain);
        most - gain <= far
    }));
}
