//! The seven features of a bipartite graph (section 5.3), in memory that is linear in its edges.

use crate::{Interrupt, Result};

/// An edge. Sources and targets are numbered apart, and the numbers need not be dense.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    /// The node that it leaves.
    pub source: u32,
    /// The node that it reaches.
    pub target: u32,
    /// Its weight. Those of repeated edges add up.
    pub weight: f64,
}

/// A value for each node of one side, in the order of their numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct NodeFeatures {
    /// How many nodes of the other side it is joined to.
    pub degrees: Vec<f64>,
    /// How many other nodes of its own side share one of those.
    pub second_degrees: Vec<f64>,
    /// The total weight of its edges.
    pub weights: Vec<f64>,
}

/// Seven bags that describe one graph.
#[derive(Debug, Clone, PartialEq)]
pub struct GraphFeatures {
    /// Of the nodes that edges leave.
    pub sources: NodeFeatures,
    /// Of the nodes that edges reach.
    pub targets: NodeFeatures,
    /// Of the distinct edges, by source and then by target.
    pub edge_weights: Vec<f64>,
}

impl GraphFeatures {
    /// Measures a graph.
    pub fn new(mut edges: Vec<Edge>, interrupt: &Interrupt<'_>) -> Result<Self> {
        edges.sort_by_key(|edge| (edge.source, edge.target));
        edges.dedup_by(|repeat, kept| {
            let same = (repeat.source, repeat.target) == (kept.source, kept.target);
            kept.weight += if same { repeat.weight } else { 0.0 };
            same
        });
        let edge_weights = edges.iter().map(|edge| edge.weight).collect();
        interrupt.check()?;

        transpose(&mut edges);
        let targets = Side::new(&edges);
        interrupt.check()?;
        transpose(&mut edges);
        let sources = Side::new(&edges);
        Ok(Self {
            sources: sources.features(&targets, interrupt)?,
            targets: targets.features(&sources, interrupt)?,
            edge_weights,
        })
    }
}

/// Numbers the sources of sorted edges from zero, turns every edge round, and sorts them again.
fn transpose(edges: &mut [Edge]) {
    for (number, group) in (0..).zip(edges.chunk_by_mut(|a, b| a.source == b.source)) {
        for edge in group {
            (edge.source, edge.target) = (edge.target, number);
        }
    }
    edges.sort_by_key(|edge| edge.source);
}

/// The neighbours of each node of one side.
struct Side {
    starts: Vec<usize>,
    neighbors: Vec<u32>,
    weights: Vec<f64>,
}

impl Side {
    fn new(edges: &[Edge]) -> Self {
        let (mut starts, mut weights) = (vec![0], Vec::new());
        for group in edges.chunk_by(|a, b| a.source == b.source) {
            starts.push(starts[weights.len()] + group.len());
            weights.push(group.iter().map(|edge| edge.weight).sum());
        }
        Self { starts, neighbors: edges.iter().map(|edge| edge.target).collect(), weights }
    }

    fn of(&self, node: usize) -> impl ExactSizeIterator<Item = usize> {
        self.neighbors[self.starts[node]..self.starts[node + 1]].iter().map(|&other| other as usize)
    }

    fn features(&self, other: &Self, interrupt: &Interrupt<'_>) -> Result<NodeFeatures> {
        Ok(NodeFeatures {
            degrees: self.starts.windows(2).map(|ends| (ends[1] - ends[0]) as f64).collect(),
            second_degrees: self.second_degrees(other, interrupt)?,
            weights: self.weights.clone(),
        })
    }

    /// Nodes with the same busiest neighbour walk its list once between them, or a server that
    /// every client calls would cost the square of the clients.
    fn second_degrees(&self, other: &Self, interrupt: &Interrupt<'_>) -> Result<Vec<f64>> {
        let count = self.weights.len();
        let hub_of = |node| self.of(node).max_by_key(|&neighbor| other.of(neighbor).len());
        let mut by_hub: Vec<_> =
            (0..count).filter_map(|node| Some((hub_of(node)?, node))).collect();
        by_hub.sort_unstable();
        // The last hub, and the last node, from which each node was reached.
        let mut reached = vec![(usize::MAX, usize::MAX); count];
        let mut degrees = vec![0.0; count];
        for group in by_hub.chunk_by(|a, b| a.0 == b.0) {
            let hub = group[0].0;
            other.of(hub).for_each(|peer| reached[peer].0 = hub);
            for &(_, node) in group {
                interrupt.check()?;
                let mut peers = other.of(hub).len();
                for neighbor in self.of(node).filter(|&neighbor| neighbor != hub) {
                    if peers == count {
                        break;
                    }
                    for peer in other.of(neighbor) {
                        peers += usize::from(reached[peer].0 != hub && reached[peer].1 != node);
                        reached[peer].1 = node;
                    }
                }
                degrees[node] = (peers - 1) as f64;
            }
        }
        Ok(degrees)
    }
}
