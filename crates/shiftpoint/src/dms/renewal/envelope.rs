//! The starts of one model's segment that are best at some future row.
//!
//! All starts pay the same for the data to come, and differ in the cost of their duration. That is
//! concave, so once an older start has overtaken a younger one it stays ahead. The starts that
//! matter form a stack, with the youngest, which is the best now, on top.

use super::tree::{Node, Tree};

#[derive(Debug, Clone, Copy)]
struct Candidate {
    node: Node,
    start: u64,
    /// The cost of the path up to the start, less what had been `paid` by then.
    base: f64,
    /// The last end of a segment for which this start is the best.
    until: u64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Envelope {
    stack: Vec<Candidate>,
    paid: f64,
}

impl Envelope {
    /// Charges every candidate for a row.
    pub fn add_cost(&mut self, cost: f64) {
        self.paid += cost;
    }

    /// The best path of `end` rows, where `end` is one past the latest offer.
    pub fn best(&self, end: u64, duration: impl Fn(u64) -> f64) -> Option<(f64, Node)> {
        let top = self.stack.last()?;
        Some((top.base + self.paid + duration(end - top.start), top.node))
    }

    /// Considers a segment that is entered at this cost, for ends up to `horizon`.
    pub fn offer(
        &mut self,
        (cost, node): (f64, Node),
        horizon: u64,
        duration: impl Fn(u64) -> f64,
        tree: &mut Tree,
    ) {
        let (start, base) = (tree.start(node), cost - self.paid);
        let beats = |older: &Candidate, end: u64| {
            base <= older.base
                || base + duration(end - start) < older.base + duration(end - older.start)
        };
        while let Some(overtaken) = self.stack.pop_if(|top| top.until <= start) {
            tree.release(overtaken.node);
        }
        if self.stack.last().is_some_and(|top| !beats(top, start + 1)) {
            return;
        }
        while let Some(beaten) = self.stack.pop_if(|top| beats(top, top.until)) {
            tree.release(beaten.node);
        }
        let candidate = if let Some(top) = self.stack.last() {
            let until = last_true(start + 1, top.until, |end| beats(top, end));
            Candidate { node, start, base, until }
        } else {
            // Starting the sum again keeps a huge cost from blurring the rows after it.
            self.paid = 0.0;
            Candidate { node, start, base: cost, until: horizon }
        };
        tree.hold(node);
        self.stack.push(candidate);
    }
}

/// The last value that passes a test which holds at `low`, fails at `high`, and changes once.
fn last_true(mut low: u64, mut high: u64, test: impl Fn(u64) -> bool) -> u64 {
    // The answer is most often close to `low`, so the steps start small and double.
    let mut step = 1;
    while high - low > 1 {
        let probe = low + step.min((high - low) / 2);
        if test(probe) {
            (low, step) = (probe, step.saturating_mul(2));
        } else {
            high = probe;
        }
    }
    low
}
