//! The paths that can still win, as a tree of segments. Its root is the last certain segment.

/// A change of model that no later row can revise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Switch {
    /// The first row of the new model.
    pub index: u64,
    /// The row that made it certain.
    pub detected_at: u64,
    /// The model before.
    pub previous: usize,
    /// The model from `index` on.
    pub model: usize,
}

/// A segment's place in its tree.
pub(super) type Node = usize;

#[derive(Debug, Clone, Copy, Default)]
struct Segment {
    start: u64,
    /// None before the first row.
    model: Option<usize>,
    parent: Node,
    /// How many candidates end in this segment.
    holds: u32,
    children: u32,
    /// The exclusive or of the children, which names the child when there is only one.
    only_child: Node,
}

#[derive(Debug, Clone)]
pub(super) struct Tree {
    segments: Vec<Segment>,
    vacant: Vec<Node>,
    root: Node,
}

impl Tree {
    pub fn new() -> Self {
        Self { segments: vec![Segment::default()], vacant: Vec::new(), root: 0 }
    }

    pub fn root(&self) -> Node {
        self.root
    }

    pub fn start(&self, node: Node) -> u64 {
        self.segments[node].start
    }

    pub fn certain_model(&self) -> Option<usize> {
        self.segments[self.root].model
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.segments.as_slice())
    }

    /// Adds a segment, which the caller holds.
    pub fn grow(&mut self, parent: Node, start: u64, model: usize) -> Node {
        let node = self.vacant.pop().unwrap_or_else(|| {
            self.segments.push(Segment::default());
            self.segments.len() - 1
        });
        self.segments[node] =
            Segment { start, model: Some(model), parent, holds: 1, ..Segment::default() };
        self.segments[parent].children += 1;
        self.segments[parent].only_child ^= node;
        node
    }

    pub fn hold(&mut self, node: Node) {
        self.segments[node].holds += 1;
    }

    /// Lets go of a segment, and removes the branch that led only to it.
    pub fn release(&mut self, mut node: Node) {
        self.segments[node].holds -= 1;
        while let Segment { holds: 0, children: 0, parent, .. } = self.segments[node]
            && node != self.root
        {
            self.segments[parent].children -= 1;
            self.segments[parent].only_child ^= node;
            self.vacant.push(node);
            node = parent;
        }
    }

    /// Reports the switches that all paths share.
    pub fn settle(&mut self, row: u64, switches: &mut Vec<Switch>) {
        while let Segment { holds: 0, children: 1, only_child, .. } = self.segments[self.root] {
            self.descend(only_child, row, switches);
        }
    }

    /// Reports the switches on the way to one segment.
    pub fn settle_on(&mut self, last: Node, row: u64, switches: &mut Vec<Switch>) {
        let upwards = std::iter::successors(Some(last), |&node| Some(self.segments[node].parent));
        let branch: Vec<Node> = upwards.take_while(|&node| node != self.root).collect();
        for &node in branch.iter().rev() {
            self.descend(node, row, switches);
        }
    }

    fn descend(&mut self, child: Node, detected_at: u64, switches: &mut Vec<Switch>) {
        let Segment { start: index, model, .. } = self.segments[child];
        if let Some((previous, model)) = self.certain_model().zip(model) {
            switches.push(Switch { index, detected_at, previous, model });
        }
        self.vacant.push(self.root);
        self.root = child;
    }
}
