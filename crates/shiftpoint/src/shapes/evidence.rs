//! The savings of the cuts in a span, combined over widths and columns.

use std::iter::successors;
use std::ops::Range;

use super::Tuning;
use super::graph::{Graph, NODES_PER_WIDTH};
use super::savings::{MIN_WIDTHS, Savings, overdispersion};
use super::signal::Signal;
use super::subsequences::POINTS;
use crate::seeded::{Split, Splitter, greatest};
use crate::{Interrupt, Result, Rows};

/// No shorter span can be cut.
const MIN_ROWS: usize = MIN_WIDTHS * POINTS;
/// Cuts are tried between the nodes of the narrowest graph.
const STEP: usize = POINTS / NODES_PER_WIDTH;

/// Where a cut shows best.
pub(super) struct Source<'a> {
    pub signal: &'a Signal,
    pub width: usize,
    pub column: usize,
}

/// A signal with its graph at each width.
struct View {
    /// `None` for all columns as one.
    column: Option<usize>,
    signal: Signal,
    graphs: Vec<Graph>,
}

/// A view of each column that varies, and one of them all if they are several. A change in one
/// column of many shows in the former, and one in how columns move together in the latter.
pub(super) struct Evidence {
    views: Vec<View>,
    pub rows: usize,
}

impl Evidence {
    pub fn gather(
        rows: Rows<'_>,
        columns: &[usize],
        tuning: &Tuning,
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        let mut views = Vec::new();
        for &column in columns {
            views.extend(View::new(rows, &[column], tuning, interrupt)?);
        }
        let varying: Vec<_> = views.iter().filter_map(|view| view.column).collect();
        if varying.len() > 1 {
            views.extend(View::new(rows, &varying, tuning, interrupt)?);
        }
        Ok(Self { views, rows: rows.len() })
    }

    pub fn views(&self) -> usize {
        self.views.len()
    }

    /// For each view, the sum over widths of [`overdispersion`] within a span.
    pub fn overdispersion(&self, span: Range<usize>) -> impl Iterator<Item = f64> {
        self.views.iter().map(move |View { signal, graphs, .. }| {
            graphs.iter().map_while(|graph| overdispersion(graph, &signal.positions(&span))).sum()
        })
    }

    /// Explains a cut that `best` found.
    pub fn source(&self, span: &Range<usize>, row: usize) -> Source<'_> {
        let totals = self.views.iter().map(|view| (view, view.savings(span, [row].into_iter())[0]));
        let totals: Vec<_> = totals.collect();
        let columns = totals.iter().filter_map(|&(view, nats)| Some((view.column?, nats)));
        let column = greatest(columns).map_or(0, |(column, _)| column);
        let View { signal, graphs, .. } = greatest(totals).map_or(&self.views[0], |(view, _)| view);
        let widths = graphs.iter().filter_map(|graph| {
            let savings = Savings::new(graph, &signal.positions(span))?;
            Some((graph.width, savings.at(signal.position(row))))
        });
        Source { signal, width: greatest(widths).map_or(POINTS, |(width, _)| width), column }
    }
}

impl Splitter for Evidence {
    const MIN_ROWS: usize = MIN_ROWS;

    fn rows(&self) -> usize {
        self.rows
    }

    /// The cut that saves most. Views are mixed as codes are, so naming the one that shows the
    /// change costs the logarithm of their number, and copies of a column add nothing.
    fn best(&self, span: &Range<usize>) -> Split {
        let anchor = self.views.first().map_or(0, |view| view.signal.row(view.signal.anchor));
        let first = span.start + STEP + (anchor + STEP - span.start % STEP) % STEP;
        let rows = (first..span.end).step_by(STEP);
        let each: Vec<_> = self.views.iter().map(|view| view.savings(span, rows.clone())).collect();
        let mixed = |at: usize| each.iter().map(|own| own[at]).reduce(ln_sum_exp);
        let Some((at, nats)) = greatest((0..rows.len()).filter_map(|at| Some((at, mixed(at)?))))
        else {
            return Split { row: span.start, nats: f64::NEG_INFINITY, view: 0 };
        };
        let view = greatest(each.iter().map(|own| own[at]).enumerate()).map_or(0, |(view, _)| view);
        Split { row: first + at * STEP, nats: nats - libm::log(each.len() as f64), view }
    }
}

impl View {
    fn new(
        rows: Rows<'_>,
        columns: &[usize],
        tuning: &Tuning,
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Self>> {
        let Some(signal) = Signal::new(rows, columns).filter(|signal| signal.len() >= MIN_ROWS)
        else {
            return Ok(None);
        };
        let graphs = successors(Some(POINTS), |width| Some(2 * width))
            .take_while(|width| MIN_WIDTHS * width <= signal.len())
            .map(|width| Graph::new(&signal, width, tuning, interrupt))
            .collect::<Result<_>>()?;
        let column = if let [only] = *columns { Some(only) } else { None };
        Ok(Some(Self { column, signal, graphs }))
    }

    /// The sum over widths, for a cut at each of these rows.
    fn savings(&self, span: &Range<usize>, rows: impl Iterator<Item = usize>) -> Vec<f64> {
        let span = self.signal.positions(span);
        let positions: Vec<_> = rows.map(|row| self.signal.position(row)).collect();
        let mut total = vec![0.0; positions.len()];
        for savings in self.graphs.iter().map_while(|graph| Savings::new(graph, &span)) {
            total.iter_mut().zip(&positions).for_each(|(sum, &at)| *sum += savings.at(at));
        }
        total
    }
}

fn ln_sum_exp(a: f64, b: f64) -> f64 {
    a.max(b) + libm::log1p(libm::exp(-(a - b).abs()))
}
