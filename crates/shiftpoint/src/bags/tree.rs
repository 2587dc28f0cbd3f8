//! The spanning tree that is the network simplex's basis.
//!
//! Sinks are numbered from zero, and sources follow them. Nodes are also kept in preorder, so a
//! subtree is a slice: it moves by block copies, and no pivot chases pointers through it.

use std::ops::Range;

use crate::numeric::{LANES, Tile};

/// An exact amount: mass in the high 64 bits, and a vanishing perturbation in the low ones.
pub(super) type Flow = i128;

/// The arc from a node to its parent.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub child: usize,
    pub parent: usize,
    pub flow: Flow,
}

impl Link {
    /// Its source and its sink, each counted from zero.
    pub fn ends(&self, sinks: usize) -> (usize, usize) {
        (self.child.max(self.parent) - sinks, self.child.min(self.parent))
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    flow: Flow,
    parent: usize,
    /// The nodes in its subtree, itself included.
    size: usize,
}

#[derive(Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
    preorder: Vec<u32>,
    positions: Vec<u32>,
    /// On every arc of the tree, the source's exceeds the sink's by the arc's cost.
    potentials: Vec<Tile>,
    /// From the source and the sink of the entering arc up to, but without, their common ancestor.
    paths: [Vec<usize>; 2],
    moved: Vec<u32>,
}

impl Tree {
    /// Builds the tree from links that list each node before its parent. `rise` gives how far a
    /// child's potential lies above its parent's.
    pub fn build(&mut self, links: &[Link], rise: impl Fn(&Link) -> f64) {
        let count = links.len() + 1;
        self.nodes.clear();
        self.nodes.resize(count, Node { size: 1, ..Node::default() });
        self.preorder.resize(count, 0);
        self.positions.resize(count, 0);
        self.potentials.clear();
        self.potentials.resize(count.div_ceil(LANES), Tile::default());
        for &Link { child, parent, flow } in links {
            let size = self.nodes[child].size;
            self.nodes[child] = Node { flow, parent, size };
            // For now, its distance from its parent in preorder.
            self.positions[child] = self.nodes[parent].size as u32;
            self.nodes[parent].size += size;
        }
        let root = links[links.len() - 1].parent;
        (self.preorder[0], self.positions[root]) = (root as u32, 0);
        for link in links.iter().rev() {
            self.positions[link.child] += self.positions[link.parent];
            self.preorder[self.positions[link.child] as usize] = link.child as u32;
            let potential = self.potential(link.parent) + rise(link);
            self.potentials[link.child / LANES].0[link.child % LANES] = potential;
        }
    }

    #[inline(always)]
    pub fn potential(&self, node: usize) -> f64 {
        self.potentials[node / LANES].0[node % LANES]
    }

    #[inline(always)]
    pub fn potentials(&self) -> &[Tile] {
        &self.potentials
    }

    pub fn links(&self) -> impl Iterator<Item = Link> {
        self.preorder[1..].iter().map(|&child| {
            let Node { flow, parent, .. } = self.nodes[child as usize];
            Link { child: child as usize, parent, flow }
        })
    }

    /// Sends all that it can along a new arc, which takes the place of the arc that runs dry.
    pub fn pivot(&mut self, source: usize, sink: usize, reduced_cost: f64) {
        self.trace_cycle(source, sink);
        // Sources and sinks alternate, so on both paths the even steps lose flow.
        let (mut flow, mut side, mut step) = (Flow::MAX, 0, 0);
        for (which, path) in self.paths.iter().enumerate() {
            for (at, &node) in path.iter().enumerate().step_by(2) {
                if self.nodes[node].flow < flow {
                    (flow, side, step) = (self.nodes[node].flow, which, at);
                }
            }
        }
        for path in &self.paths {
            let mut change = -flow;
            for &node in path {
                self.nodes[node].flow += change;
                change = -change;
            }
        }

        let (parent, shift) =
            if side == 0 { (sink, reduced_cost) } else { (source, -reduced_cost) };
        let from = self.span(self.paths[side][step]);
        self.reroot(side, step, parent, flow);
        for &node in &self.paths[side][step + 1..] {
            self.nodes[node].size -= from.len();
        }
        for &node in &self.paths[1 - side] {
            self.nodes[node].size += from.len();
        }
        for &node in &self.moved {
            self.potentials[node as usize / LANES].0[node as usize % LANES] += shift;
        }
        self.move_behind(parent, from);
    }

    /// Where a node's subtree lies in preorder.
    fn span(&self, node: usize) -> Range<usize> {
        let start = self.positions[node] as usize;
        start..start + self.nodes[node].size
    }

    fn trace_cycle(&mut self, source: usize, sink: usize) {
        self.paths.iter_mut().for_each(Vec::clear);
        let (mut apex, mut node, goal) = (source, sink, self.positions[sink] as usize);
        while !self.span(apex).contains(&goal) {
            self.paths[0].push(apex);
            apex = self.nodes[apex].parent;
        }
        while node != apex {
            self.paths[1].push(node);
            node = self.nodes[node].parent;
        }
    }

    /// Hangs the subtree at a step of a path from the path's start instead, and lists its new
    /// preorder in `moved`.
    fn reroot(&mut self, side: usize, step: usize, parent: usize, flow: Flow) {
        let branch = &self.paths[side][..=step];
        let total = self.nodes[branch[step]].size;
        let mut turned = Node { flow, parent, size: total };
        let end = self.span(branch[0]).end;
        let mut listed = end..end;
        self.moved.clear();
        for &node in branch {
            let span = self.span(node);
            self.moved.extend_from_slice(&self.preorder[span.start..listed.start]);
            self.moved.extend_from_slice(&self.preorder[listed.end..span.end]);
            listed = span;
            let old = std::mem::replace(&mut self.nodes[node], turned);
            turned = Node { flow: old.flow, parent: node, size: total - old.size };
        }
    }

    /// Takes a range out of the preorder, and puts `moved` right behind its new parent.
    fn move_behind(&mut self, parent: usize, from: Range<usize>) {
        let behind = self.positions[parent] as usize + 1;
        let (start, disturbed) = if behind <= from.start {
            self.preorder.copy_within(behind..from.start, behind + from.len());
            (behind, behind..from.end)
        } else {
            self.preorder.copy_within(from.end..behind, from.start);
            (behind - from.len(), from.start..behind)
        };
        self.preorder[start..start + from.len()].copy_from_slice(&self.moved);
        let positions = self.positions.as_mut_slice();
        for (position, &node) in (disturbed.start as u32..).zip(&self.preorder[disturbed]) {
            positions[node as usize] = position;
        }
    }
}
