//! The nats that each cut of a span saves in coding one graph's links.

use std::ops::Range;

use super::graph::{Graph, NEIGHBOURS, NODES_PER_WIDTH};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, ln_ratio, vectorized};

/// A graph counts only in spans of at least this many of its widths.
pub(super) const MIN_WIDTHS: usize = 8;
/// Keeps logarithms finite where no link crosses, or none could.
const MIN_LINKS: f64 = 1e-6;

/// The savings of one graph along a span.
pub(super) struct Savings {
    /// For a cut before each of the span's nodes, and after the last.
    nats: Vec<f64>,
    /// The position of the first such cut: midway between the centres of two nodes.
    origin: f64,
    nodes_per_row: f64,
}

impl Savings {
    /// `None` if the span is too short for this width.
    pub fn new(graph: &Graph, span: &Range<usize>) -> Option<Self> {
        let nodes = nodes_within(graph, span)?;
        let stride = graph.width / NODES_PER_WIDTH;
        let origin = (graph.first_row + nodes.start * stride + (graph.width - stride) / 2) as f64;
        let (count, horizon) = (nodes.len(), graph.horizon);
        let (crossing, by_length) = count_links(graph, nodes);
        // Drift and slipping phase make all links short, so that few cross anywhere. A cut must
        // beat links of the same lengths at random places, as well as links to random nodes.
        let mut chance = crossing_if_moved(&by_length, count);
        for (chance, other) in chance.iter_mut().zip(crossing_if_random(count, horizon)) {
            *chance = chance.min(other);
        }
        let nats = divergences(crossing, chance, links_in_reach(count, horizon));
        Some(Self { nats, origin, nodes_per_row: 1.0 / stride as f64 })
    }

    /// For a cut at any position, by interpolation.
    #[inline]
    pub fn at(&self, position: usize) -> f64 {
        let place = ((position as f64 - self.origin) * self.nodes_per_row).max(0.0);
        let cut = place as u32;
        match self.nats.get(cut as usize..cut as usize + 2) {
            Some(&[before, after]) => before + (after - before) * (place - f64::from(cut)),
            _ => 0.0,
        }
    }
}

/// What the average cut of a span would save if links were expected to run to random nodes. It is
/// near 0 while a pattern stays the same. `None` if the span is too short for this width.
pub(super) fn overdispersion(graph: &Graph, span: &Range<usize>) -> Option<f64> {
    let nodes = nodes_within(graph, span)?;
    let (count, horizon) = (nodes.len(), graph.horizon);
    let (crossing, _) = count_links(graph, nodes);
    let chance = crossing_if_random(count, horizon).collect();
    let nats = divergences(crossing, chance, links_in_reach(count, horizon));
    Some(nats.iter().sum::<f64>() / nats.len() as f64)
}

/// The nodes whose subsequences lie within a span, unless it is too short.
fn nodes_within(graph: &Graph, span: &Range<usize>) -> Option<Range<usize>> {
    let stride = graph.width / NODES_PER_WIDTH;
    (span.len() >= MIN_WIDTHS * graph.width).then(|| {
        let first = span.start.saturating_sub(graph.first_row).div_ceil(stride);
        first..(span.end - graph.first_row - graph.width) / stride + 1
    })
}

/// For each cut, the nodes whose links could cross it.
fn links_in_reach(count: usize, horizon: usize) -> Vec<f64> {
    (0..=count).map(|cut| (cut.min(horizon) + (count - cut).min(horizon)) as f64).collect()
}

/// Among these nodes alone: the links that cross each cut, and the links of each length. The
/// links of a node count for one in all.
fn count_links(graph: &Graph, nodes: Range<usize>) -> (Vec<f64>, Vec<f64>) {
    let count = nodes.len();
    let (mut crossing, mut by_length) = (vec![0.0; count + 1], vec![0.0; count]);
    // The links that cross forwards, less those that cross backwards.
    let mut net = vec![0.0; count + 1];
    for (own, node) in nodes.enumerate() {
        let (mut others, mut found) = ([0; NEIGHBOURS], 0);
        for &lag in graph.lags(node) {
            others[found] = own.wrapping_add_signed(lag.into());
            found += usize::from(others[found] < count);
            if found == NEIGHBOURS {
                break;
            }
        }
        let weight = 1.0 / found as f64;
        for &other in &others[..found] {
            crossing[own.min(other) + 1] += weight;
            crossing[own.max(other) + 1] -= weight;
            net[own + 1] += weight;
            net[other + 1] -= weight;
            by_length[own.abs_diff(other)] += weight;
        }
    }
    accumulate(&mut crossing);
    accumulate(&mut net);
    // Noisy subsequences all link to clean ones and get no links back, so few links cross in the
    // midst of them. The weighted edge count (Chen, Chen and Su, 2018) corrects for that.
    for (cut, (both, net)) in crossing.iter_mut().zip(net).enumerate() {
        let [before, after] = [cut, count - cut].map(|nodes| nodes.min(graph.horizon) as f64);
        *both += graph.direction_weight * net * (after - before) / (after + before);
    }
    (crossing, by_length)
}

/// The links expected across each cut if each kept its length and lay anywhere in the span.
fn crossing_if_moved(by_length: &[f64], count: usize) -> Vec<f64> {
    // Of a link's `count - length` places, one more crosses for each step in from an end, until
    // its length or its places run out.
    let mut expected = vec![0.0; count + 1];
    for (length, &links) in by_length.iter().enumerate().filter(|(_, links)| **links > 0.0) {
        let share = links / (count - length) as f64;
        expected[1] += share;
        expected[length.min(count - length) + 1] -= share;
    }
    accumulate(&mut expected[..=count / 2]);
    accumulate(&mut expected[..=count / 2]);
    for cut in count / 2 + 1..=count {
        expected[cut] = expected[count - cut];
    }
    expected
}

/// The links expected across each cut if each node chose at random among those in its reach.
fn crossing_if_random(count: usize, horizon: usize) -> impl Iterator<Item = f64> {
    let choices = |room: usize| (room.min(horizon) + 1).saturating_sub(NODES_PER_WIDTH);
    // The second differences of the forward links. The backward ones are their mirror image.
    let mut forward = vec![0.0; count + NODES_PER_WIDTH + 2];
    for node in 0..count {
        let later = choices(count - 1 - node);
        let share = 1.0 / (choices(node) + later) as f64;
        forward[node + 1] += later as f64 * share;
        forward[node + 2] -= later as f64 * share;
        forward[node + NODES_PER_WIDTH + 1] -= share;
        forward[node + NODES_PER_WIDTH + 1 + later] += share;
    }
    accumulate(&mut forward);
    accumulate(&mut forward);
    (0..=count).map(move |cut| forward[cut] + forward[count - cut])
}

fn accumulate(values: &mut [f64]) {
    let mut sum = 0.0;
    for value in values {
        sum += *value;
        *value = sum;
    }
}

/// The nats saved by coding whether each link crosses at its own rate and not at chance's, where
/// that is lower. Overlapping subsequences are dependent, so a width of them counts as one.
fn divergences(mut crossing: Vec<f64>, mut chance: Vec<f64>, mut links: Vec<f64>) -> Vec<f64> {
    let cuts = crossing.len();
    for values in [&mut crossing, &mut chance, &mut links] {
        values.resize(cuts.next_multiple_of(LANES), 1.0);
    }
    let given = chance.as_chunks::<LANES>().0.iter().zip(links.as_chunks::<LANES>().0);
    vectorized!(simd => for (out, (&chance, &links)) in crossing.as_chunks_mut().0.iter_mut().zip(given) {
        let links = Lanes::simd_from(simd, links);
        let chance = Lanes::simd_from(simd, chance).min(links - MIN_LINKS).max(MIN_LINKS);
        let seen = Lanes::simd_from(simd, *out).max(MIN_LINKS).min(chance);
        let nats = seen * ln_ratio(seen, chance)
            + (links - seen) * ln_ratio(links - seen, links - chance);
        *out = *(nats * (1.0 / NODES_PER_WIDTH as f64));
    });
    crossing.truncate(cuts);
    crossing
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn share_crossing(links: impl Iterator<Item = (usize, usize)>, cut: usize) -> f64 {
        let crosses: Vec<_> = links.map(|(from, to)| (from < cut) != (to < cut)).collect();
        crosses.iter().filter(|&&crosses| crosses).count() as f64 / crosses.len() as f64
    }

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn moved_links_match_a_count(mut by_length in vec(0.0..3.0f64, 12..50)) {
            by_length[0] = 0.0;
            let count = by_length.len();
            for (cut, found) in crossing_if_moved(&by_length, count).into_iter().enumerate() {
                let places = |length| (0..count - length).map(move |from| (from, from + length));
                let each = (1..count).map(|at| by_length[at] * share_crossing(places(at), cut));
                prop_assert!((found - each.sum::<f64>()).abs() < 1e-9);
            }
        }

        #[test]
        fn random_links_match_a_count(count in 12..50usize, horizon in 5..60usize) {
            for (cut, found) in crossing_if_random(count, horizon).enumerate() {
                let each = (0..count).map(|from| {
                    let in_reach = |to: &usize| (NODES_PER_WIDTH..=horizon).contains(&to.abs_diff(from));
                    share_crossing((0..count).filter(in_reach).map(|to| (from, to)), cut)
                });
                prop_assert!((found - each.sum::<f64>()).abs() < 1e-9);
            }
        }
    }
}
