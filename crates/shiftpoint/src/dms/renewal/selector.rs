//! Dynamic model selection over a stream.

use std::sync::Arc;

use super::Durations;
use super::envelope::Envelope;
use super::tree::{Node, Switch, Tree};
use crate::dms::values::{self, cheapest};
use crate::dms::{Select, Switching, Transition};
use crate::error::{require, require_memory};
use crate::stream::IntoRows;
use crate::{Error, Interrupt, Result};

/// More rows than any stream will have.
const MAX_HORIZON: u64 = 1 << 48;
const CELLS_BETWEEN_CHECKS: usize = 1024;

/// Takes code lengths in batches, and reports each switch of the best path once it is certain.
#[derive(Debug, Clone)]
pub struct Selector {
    options: Select,
    horizon: u64,
    /// Of an inner model, and of one at an edge.
    durations: Arc<[Durations; 2]>,
    models: Vec<Starts>,
    tree: Tree,
    rows_seen: u64,
    /// What every path has paid.
    common_cost: f64,
    ended: bool,
}

/// The candidates of one model: for a segment that a switch ends, and for one that the data ends.
#[derive(Debug, Clone, Default)]
struct Starts {
    closed: Envelope,
    open: Envelope,
}

impl Selector {
    /// Refuses [`Transition::Kt`], under which no switch is ever certain.
    pub fn new(options: Select) -> Result<Self> {
        Self::with_horizon(options, MAX_HORIZON)
    }

    /// For a stream of at most `horizon` rows.
    pub(in crate::dms) fn with_horizon(options: Select, horizon: u64) -> Result<Self> {
        require(options.transition != Transition::Kt, || {
            "under transition=\"kt\" later rows change the price of every earlier switch, so none \
             is ever certain; choose \"sm\" or \"willems\", or use select() on the whole table"
                .into()
        })?;
        let epsilon = options.transition.epsilon(options.epsilon)?;
        let durations = |share| Durations::new(options.transition, epsilon, share, horizon);
        Ok(Self {
            options,
            horizon,
            durations: Arc::new([1.0, 0.5].map(durations)),
            models: Vec::new(),
            tree: Tree::new(),
            rows_seen: 0,
            common_cost: 0.0,
            ended: false,
        })
    }

    /// How many rows it has taken.
    pub fn rows_seen(&self) -> u64 {
        self.rows_seen
    }

    /// The model of the latest segment that is certain.
    pub fn model(&self) -> Option<usize> {
        self.tree.certain_model()
    }

    /// Of the rows so far, along the best path through them.
    pub fn code_length(&self) -> f64 {
        self.leader().map_or(0.0, |(cost, _)| cost + self.common_cost)
    }

    /// Takes rows, and returns the switches that they settled. A failure changes nothing.
    pub fn update<'a>(
        &mut self,
        table: impl IntoRows<'a>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Switch>> {
        let table = table.into_rows()?;
        let table = table.rows();
        if self.ended {
            return Err(Error::Ended);
        }
        if table.is_empty() {
            return Ok(Vec::new());
        }
        let width = table.width();
        if !self.models.is_empty() && width != self.models.len() {
            return Err(Error::Data(format!(
                "the batch has {width} column(s), but earlier rows had {}; give each model one",
                self.models.len()
            )));
        }
        self.options.check_size(table.len(), width)?;
        values::check_numbers(table)?;

        let mut draft = self.clone();
        draft.models.resize_with(width, Starts::default);
        let (mut excess, mut switches) = (vec![0.0; width], Vec::new());
        let (mut exits, mut entries) = (Vec::new(), Vec::new());
        for row in 0..table.len() {
            if row % CELLS_BETWEEN_CHECKS.div_ceil(width) == 0 {
                interrupt.check()?;
                require_memory(draft.tree.bytes() as f64 / 8.0, "drop the models that tie")?;
            }
            draft.common_cost += values::excess(table, row, &mut excess);
            draft.enter(&mut exits, &mut entries);
            draft.take(&entries, &excess, &mut switches);
        }
        interrupt.check()?;
        *self = draft;
        Ok(switches)
    }

    /// Ends the stream, and returns the rest of the best path's switches.
    pub fn flush(&mut self) -> Vec<Switch> {
        let mut switches = Vec::new();
        if let Some((_, last)) = self.leader().filter(|_| !self.ended) {
            self.tree.settle_on(last, self.rows_seen - 1, &mut switches);
        }
        self.ended = true;
        switches
    }

    /// Forgets all rows and keeps the options.
    pub fn reset(&mut self) {
        self.models.clear();
        self.tree = Tree::new();
        (self.rows_seen, self.common_cost, self.ended) = (0, 0.0, false);
    }

    fn durations_of(&self, model: usize) -> &Durations {
        &self.durations[usize::from(self.options.switching.is_edge(model, self.models.len()))]
    }

    fn leader(&self) -> Option<(f64, Node)> {
        cheapest(self.models.iter().enumerate().filter_map(|(model, starts)| {
            starts.open.best(self.rows_seen, |age| self.durations_of(model).open(age))
        }))
    }

    /// Lists the cheapest way to start a segment of each model at the next row. A lone model has
    /// none after the first row.
    fn enter(&mut self, exits: &mut Vec<(f64, Node)>, entries: &mut Vec<(f64, Node)>) {
        let (row, models, switching) = (self.rows_seen, self.models.len(), self.options.switching);
        entries.clear();
        if row == 0 {
            let (cost, root) = ((models as f64).ln(), self.tree.root());
            entries.extend((0..models).map(|model| (cost, self.tree.grow(root, 0, model))));
            return;
        }
        exits.clear();
        exits.extend(self.models.iter().enumerate().filter_map(|(model, starts)| {
            starts.closed.best(row, |age| self.durations_of(model).closed(age))
        }));
        let overall = cheapest(exits.iter().copied()).filter(|_| switching == Switching::Free);
        let price = switching.price(models);
        entries.extend((0..models).filter_map(|model| {
            let (cost, parent) = overall.filter(|best| best.1 != exits[model].1).or_else(|| {
                cheapest(switching.sources(model, models).map(|source| exits[source]))
            })?;
            Some((cost + price, self.tree.grow(parent, row, model)))
        }));
    }

    fn take(&mut self, entries: &[(f64, Node)], excess: &[f64], switches: &mut Vec<Switch>) {
        let Self { tree, horizon, .. } = self;
        for (model, (starts, &cost)) in self.models.iter_mut().zip(excess).enumerate() {
            if let Some(&entry) = entries.get(model) {
                let is_edge = self.options.switching.is_edge(model, excess.len());
                let durations = &self.durations[usize::from(is_edge)];
                starts.closed.offer(entry, *horizon, |age| durations.closed(age), tree);
                starts.open.offer(entry, *horizon, |age| durations.open(age), tree);
                tree.release(entry.1);
            }
            starts.closed.add_cost(cost);
            starts.open.add_cost(cost);
        }
        tree.settle(self.rows_seen, switches);
        self.rows_seen += 1;
    }
}
