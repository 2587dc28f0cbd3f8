//! Seeded binary segmentation, after which each cut must pay between its two neighbours.
//!
//! Where a pattern returns, the halves of a long span look alike. So spans of all lengths are
//! tried, and some of them hold one change only.

use std::collections::BTreeSet;
use std::iter::successors;
use std::ops::Range;

use foldhash::HashMap;

use super::evidence::{Evidence, MIN_ROWS, Split, greatest};
use crate::{Interrupt, Result};

/// Each layer of spans is this much shorter than the last.
const SHRINKAGE: f64 = 1.5;
/// Times that each cut moves to the best row between its neighbours.
const ROUNDS: usize = 3;

/// The cuts that save more than their price, in order, to within a few rows.
pub(super) fn splits(
    evidence: &Evidence,
    rows: usize,
    price: f64,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Split>> {
    let mut search = Search { evidence, price, interrupt, known: HashMap::default() };
    let mut edges = search.seeded_edges(rows)?;
    search.split_further(&mut edges)?;
    for _ in 0..ROUNDS {
        search.move_cuts(&mut edges)?;
        search.drop_cuts(&mut edges)?;
    }
    let cut = |three: &[usize]| Ok(Split { row: three[1], ..search.best(three[0]..three[2])? });
    edges.windows(3).map(cut).collect()
}

/// Layers of spans, each overlapping the next by half.
fn seeds(rows: usize) -> impl Iterator<Item = Range<usize>> {
    let layers = successors(Some(2.0), |halves| Some(halves * SHRINKAGE));
    let layers = layers.map(|halves| f64::round(halves) as usize);
    layers.take_while(move |halves| 2 * rows / halves >= MIN_ROWS).flat_map(move |halves| {
        (0..halves - 1).map(move |half| rows * half / halves..rows * (half + 2) / halves)
    })
}

struct Search<'a> {
    evidence: &'a Evidence,
    price: f64,
    interrupt: &'a Interrupt<'a>,
    known: HashMap<Range<usize>, Split>,
}

impl Search<'_> {
    fn best(&mut self, span: Range<usize>) -> Result<Split> {
        self.interrupt.check()?;
        Ok(*self.known.entry(span).or_insert_with_key(|span| self.evidence.best(span)))
    }

    /// The best cut of each seed, the greatest first, unless the seed already holds a cut.
    fn seeded_edges(&self, rows: usize) -> Result<Vec<usize>> {
        let mut paying = Vec::new();
        for span in seeds(rows) {
            self.interrupt.check()?;
            let split = self.evidence.best(&span);
            if split.nats > self.price {
                paying.push((span, split));
            }
        }
        paying.sort_by(|(_, a), (_, b)| b.nats.total_cmp(&a.nats));
        let mut edges = BTreeSet::from([0, rows]);
        for (span, split) in paying {
            if edges.range(span.start + 1..span.end).next().is_none() {
                edges.insert(split.row);
            }
        }
        Ok(edges.into_iter().collect())
    }

    /// A faint change may show only in the whole of a segment.
    fn split_further(&mut self, edges: &mut Vec<usize>) -> Result<()> {
        let mut at = 1;
        while at < edges.len() {
            let split = self.best(edges[at - 1]..edges[at])?;
            if split.nats > self.price {
                edges.insert(at, split.row);
            } else {
                at += 1;
            }
        }
        Ok(())
    }

    fn move_cuts(&mut self, edges: &mut [usize]) -> Result<()> {
        for at in 2..edges.len() {
            let split = self.best(edges[at - 2]..edges[at])?;
            if split.nats > 0.0 {
                edges[at - 1] = split.row;
            }
        }
        Ok(())
    }

    /// The weakest goes first, since that may strengthen its neighbours.
    fn drop_cuts(&mut self, edges: &mut Vec<usize>) -> Result<()> {
        let nats = |three: &[usize]| Ok(self.best(three[0]..three[2])?.nats);
        let mut saved = edges.windows(3).map(nats).collect::<Result<Vec<_>>>()?;
        while let Some((weakest, loss)) =
            greatest(saved.iter().map(|nats| self.price - nats).enumerate())
            && loss >= 0.0
        {
            saved.remove(weakest);
            edges.remove(weakest + 1);
            for at in weakest.saturating_sub(1)..(weakest + 1).min(saved.len()) {
                saved[at] = self.best(edges[at]..edges[at + 2])?.nats;
            }
        }
        Ok(())
    }
}
