//! What a cut saves in coding the links between rows and their neighbours.

use std::ops::Range;

use nalgebra::DMatrix;

use super::neighbours::Tile;
use crate::seeded::{Split, Splitter, greatest};
use crate::{Interrupt, Result};

/// Neighbours are sought in tiles of this many rows that overlap by half, so time is linear.
const TILE_ROWS: usize = 4096;
/// A row links to this many neighbours within the span under test.
const LINKS: usize = 16;
const MIN_SEGMENT: usize = 4;
/// Links are dependent, so the likelihood of a cut's row is flatter than their nats say.
const TEMPERATURE: f64 = 4.0;

pub(super) struct Links {
    tiles: Vec<Tile>,
    /// For each count of links, it times its logarithm.
    entropies: Vec<f64>,
}

impl Links {
    pub fn new(points: &DMatrix<f32>, interrupt: &Interrupt<'_>) -> Result<Self> {
        let length = TILE_ROWS.min(points.nrows());
        let spare = points.nrows() - length;
        let steps = spare.div_ceil(TILE_ROWS / 2);
        let starts = (0..=steps).map(|step| spare * step / steps.max(1));
        let tiles = starts.map(|start| Tile::new(points, start..start + length, interrupt));
        let entropy = |count: usize| count as f64 * libm::log(count.max(1) as f64);
        let entropies = (0..=length * LINKS).map(entropy).collect();
        Ok(Self { tiles: tiles.collect::<Result<_>>()?, entropies })
    }

    /// How many times chance saves what it would on independent links: 1, and the share of links
    /// that are mutual. That share is greatest in one dimension.
    pub fn dispersion(&self) -> f64 {
        let tile = &self.tiles[0];
        let links = |row: usize| tile.neighbours(row).iter().take(LINKS).map(|&to| usize::from(to));
        let all = || (0..tile.rows.len()).flat_map(|from| links(from).map(move |to| (from, to)));
        let mutual = all().filter(|&(from, to)| links(to).any(|back| back == from)).count();
        1.0 + mutual as f64 / all().count() as f64
    }

    /// The median of the posterior of a cut's row, which errs less than its mode does.
    pub fn median_row(&self, span: &Range<usize>, row: usize) -> usize {
        let room =
            |part: &Range<usize>| row.saturating_sub(part.start).min(part.end.saturating_sub(row));
        let Some((tile, part)) = self.parts(span).max_by_key(|(_, part)| room(part)) else {
            return row;
        };
        let nats = self.savings(tile, &part);
        let top = nats.iter().copied().fold(0.0, f64::max);
        let weights: Vec<_> = nats.iter().map(|own| libm::exp((own - top) / TEMPERATURE)).collect();
        let mut rest = weights.iter().sum::<f64>() / 2.0;
        let median = weights.iter().position(|weight| {
            rest -= weight;
            rest <= 0.0
        });
        median.filter(|&at| nats[at] > 0.0).map_or(row, |at| part.start + at)
    }

    /// The tiles that a span is tested in, with its part of each: one if that holds it all.
    fn parts(&self, span: &Range<usize>) -> impl Iterator<Item = (&Tile, Range<usize>)> {
        let first = self.tiles.partition_point(|tile| tile.rows.start <= span.start) - 1;
        let last = self.tiles.partition_point(|tile| tile.rows.end < span.end).max(first);
        let part = |tile: &Tile| span.start.max(tile.rows.start)..span.end.min(tile.rows.end);
        self.tiles[first..=last].iter().map(move |tile| (tile, part(tile)))
    }

    /// For a cut before each row: the mutual information, over all links, between the side that a
    /// link leaves and the side that it reaches. It counts only where links keep to their side.
    fn savings(&self, tile: &Tile, span: &Range<usize>) -> Vec<f64> {
        let (first, rows) = (span.start - tile.rows.start, span.len());
        // At each row, the links that leave it, that reach it, and whose later end it is.
        let mut counts = vec![[0u32; 3]; rows];
        for own in 0..rows {
            let (mut others, mut found) = ([0; LINKS], 0);
            for &other in tile.neighbours(first + own) {
                others[found] = usize::from(other).wrapping_sub(first);
                found += usize::from(others[found] < rows);
                if found == LINKS {
                    break;
                }
            }
            counts[own][0] = found as u32;
            for &other in &others[..found] {
                counts[other][1] += 1;
                counts[other.max(own)][2] += 1;
            }
        }
        let total: usize = counts.iter().map(|own| own[0] as usize).sum();
        let sum =
            |counts: [usize; 4]| counts.map(|count| self.entropies[count]).iter().sum::<f64>();
        let [mut sent, mut received, mut within] = [0; 3];
        let mut nats = vec![0.0; rows];
        for (cut, own) in counts.iter().enumerate().take((rows + 1).saturating_sub(MIN_SEGMENT)) {
            if cut >= MIN_SEGMENT && within * total > sent * received {
                let cells =
                    [within, sent - within, received - within, total + within - sent - received];
                let margins = [sent, total - sent, received, total - received];
                nats[cut] = sum(cells) - sum(margins) + self.entropies[total];
            }
            sent += own[0] as usize;
            received += own[1] as usize;
            within += own[2] as usize;
        }
        nats
    }
}

impl Splitter for Links {
    const MIN_ROWS: usize = 5 * MIN_SEGMENT;
    const MAX_SEED_ROWS: usize = 2 * TILE_ROWS;

    fn rows(&self) -> usize {
        self.tiles.last().map_or(0, |tile| tile.rows.end)
    }

    fn best(&self, span: &Range<usize>) -> Split {
        let each = self
            .parts(span)
            .filter_map(|(tile, part)| greatest(part.clone().zip(self.savings(tile, &part))));
        let (row, nats) = greatest(each).unwrap_or((span.start, 0.0));
        Split { row, nats, view: 0 }
    }
}
