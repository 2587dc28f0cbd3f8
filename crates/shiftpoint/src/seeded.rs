//! Seeded binary segmentation (Kovács, Bühlmann, Li and Munk, 2023), then backward elimination.
//!
//! Where a regime returns, the halves of a long span look alike. So spans of all lengths are
//! tried, and some of them hold one change only.

use std::collections::BTreeSet;
use std::iter::successors;
use std::ops::Range;

use foldhash::HashMap;

use crate::{Interrupt, Result};

/// Each layer of spans is this much shorter than the last.
const SHRINKAGE: f64 = 1.5;
/// Times that each cut moves to the best row between its neighbours.
const ROUNDS: usize = 3;

/// The best cut of a span.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Split {
    pub row: usize,
    pub nats: f64,
    /// Which of several views of the data it saves most in.
    pub view: usize,
}

/// A test for one change in a span of rows.
pub(crate) trait Splitter {
    /// No shorter span can be cut.
    const MIN_ROWS: usize;
    /// A longer seed would show nothing that shorter ones do not.
    const MAX_SEED_ROWS: usize = usize::MAX;

    fn rows(&self) -> usize;

    /// The cut that saves most. If there is none, it saves nothing.
    fn best(&self, span: &Range<usize>) -> Split;
}

/// What a cut must save.
pub(crate) trait Threshold {
    /// No cut has a lower one.
    fn least(&self) -> f64;

    /// For a cut between the rows `start` and `end`.
    fn of(&self, _start: usize, _split: &Split, _end: usize) -> f64 {
        self.least()
    }
}

impl Threshold for f64 {
    fn least(&self) -> f64 {
        *self
    }
}

/// The first of the items with the greatest number.
pub(crate) fn greatest<T>(items: impl IntoIterator<Item = (T, f64)>) -> Option<(T, f64)> {
    items.into_iter().reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// Layers of spans, each overlapping the next by half.
fn seeds(rows: usize, shortest: usize) -> impl Iterator<Item = Range<usize>> {
    let layers = successors(Some(2.0), |halves| Some(halves * SHRINKAGE));
    let layers = layers.map(|halves| f64::round(halves) as usize);
    layers.take_while(move |halves| 2 * rows / halves >= shortest).flat_map(move |halves| {
        (0..halves - 1).map(move |half| rows * half / halves..rows * (half + 2) / halves)
    })
}

/// A search that can be repeated at other penalties for little more work.
pub(crate) struct Search<'a, S> {
    evidence: &'a S,
    interrupt: &'a Interrupt<'a>,
    /// The best cut of each seed, the greatest first.
    seeded: Vec<(Range<usize>, Split)>,
    known: HashMap<Range<usize>, Split>,
}

impl<'a, S: Splitter> Search<'a, S> {
    /// For penalties of `least` nats or more.
    pub fn new(evidence: &'a S, least: f64, interrupt: &'a Interrupt<'a>) -> Result<Self> {
        let mut seeded = Vec::new();
        for span in
            seeds(evidence.rows(), S::MIN_ROWS).filter(|span| span.len() <= S::MAX_SEED_ROWS)
        {
            interrupt.check()?;
            let split = evidence.best(&span);
            if split.nats > least {
                seeded.push((span, split));
            }
        }
        seeded.sort_by(|(_, a), (_, b)| b.nats.total_cmp(&a.nats));
        Ok(Self { evidence, interrupt, seeded, known: HashMap::default() })
    }

    /// The cuts that save more than their penalty, in order.
    pub fn splits(&mut self, penalty: &impl Threshold) -> Result<Vec<Split>> {
        let mut edges = self.seeded_edges(penalty.least());
        self.split_further(&mut edges, penalty.least())?;
        for _ in 0..ROUNDS {
            self.move_cuts(&mut edges)?;
            self.drop_cuts(&mut edges, penalty, 0)?;
        }
        edges.windows(3).map(|three| self.middle(three)).collect()
    }

    /// The best `count` cuts, or all that save anything if those are fewer.
    pub fn strongest(&mut self, count: usize, mut least: f64) -> Result<Vec<Split>> {
        let mut splits = self.splits(&least)?;
        while splits.len() < count && least > 0.01 {
            least /= 2.0;
            splits = self.splits(&least)?;
        }
        let rows = splits.iter().map(|split| split.row);
        let mut edges: Vec<_> = [0].into_iter().chain(rows).chain([self.evidence.rows()]).collect();
        self.drop_cuts(&mut edges, &1e100, count)?;
        self.move_cuts(&mut edges)?;
        edges.windows(3).map(|three| self.middle(three)).collect()
    }

    fn best(&mut self, span: Range<usize>) -> Result<Split> {
        self.interrupt.check()?;
        Ok(*self.known.entry(span).or_insert_with_key(|span| self.evidence.best(span)))
    }

    /// The middle one of three edges, with what the best cut between the other two saves.
    fn middle(&mut self, three: &[usize]) -> Result<Split> {
        Ok(Split { row: three[1], ..self.best(three[0]..three[2])? })
    }

    /// The best cut of each seed, unless the seed already holds a cut.
    fn seeded_edges(&self, least: f64) -> Vec<usize> {
        let mut edges = BTreeSet::from([0, self.evidence.rows()]);
        for (span, split) in self.seeded.iter().take_while(|(_, split)| split.nats > least) {
            if edges.range(span.start + 1..span.end).next().is_none() {
                edges.insert(split.row);
            }
        }
        edges.into_iter().collect()
    }

    /// A faint change may show only in the whole of a segment.
    fn split_further(&mut self, edges: &mut Vec<usize>, least: f64) -> Result<()> {
        let mut at = 1;
        while at < edges.len() {
            let split = self.best(edges[at - 1]..edges[at])?;
            if split.nats > least {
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

    /// The weakest goes first, since that may strengthen its neighbours. At least `kept` stay.
    fn drop_cuts(
        &mut self,
        edges: &mut Vec<usize>,
        penalty: &impl Threshold,
        kept: usize,
    ) -> Result<()> {
        let mut weakness = |three: &[usize]| {
            let split = self.middle(three)?;
            Ok(-split.nats / penalty.of(three[0], &split, three[2]))
        };
        let mut each = edges.windows(3).map(&mut weakness).collect::<Result<Vec<_>>>()?;
        while let Some((weakest, own)) = greatest(each.iter().copied().enumerate())
            && own >= -1.0
            && each.len() > kept
        {
            each.remove(weakest);
            edges.remove(weakest + 1);
            for at in weakest.saturating_sub(1)..(weakest + 1).min(each.len()) {
                each[at] = weakness(&edges[at..at + 3])?;
            }
        }
        Ok(())
    }
}
