//! Where the order of a series changes: predictive code lengths for each order, then selection.

mod autoregressive;
mod markov;

use ndarray::AsArray;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::{Select, Selection, Switching, values};
use crate::error::{require_between, require_memory};
use crate::stream::into_series;
use crate::{Interrupt, Result, Rows};

const MAX_ORDER: usize = 32;
const ROWS_BETWEEN_CHECKS: usize = 1 << 10;

/// How a row depends on those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Process {
    /// Numbers: linear in the earlier ones, with Gaussian noise.
    Autoregressive,
    /// Symbols: each distinct value is one.
    Markov,
}

/// The options of the search for changes of order.
#[derive(Debug, Clone, Copy, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Order {
    /// The kind of series.
    #[default(Process::Autoregressive)]
    pub process: Process,
    /// The orders from 0 to this compete.
    #[default(4)]
    pub max_order: usize,
    /// The share of its weight that the past loses with each row; chosen to suit if not given.
    pub discount: Option<f64>,
    /// How the path through the orders is chosen.
    #[default(Select { switching: Switching::Free, ..Select::default() })]
    pub select: Select,
}

impl Order {
    /// Finds the order of each row.
    pub fn run<'a>(
        self,
        series: impl AsArray<'a, f64>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Selection> {
        let series = &*into_series(series);
        require_between("max_order", self.max_order, 1, MAX_ORDER)?;
        self.discount.map_or(Ok(()), |discount| require_between("discount", discount, 0.0, 0.5))?;
        let orders = self.max_order + 1;
        self.select.check_size(series.len(), orders)?;
        require_memory(
            (series.len() * (orders + 8)) as f64,
            "lower max_order, or give fewer rows",
        )?;
        values::check_numbers(Rows::column(series))?;
        let code_lengths = match self.process {
            Process::Autoregressive => autoregressive::code_lengths,
            Process::Markov => markov::code_lengths,
        };
        let table = code_lengths(series, orders, self.discount, interrupt)?;
        self.select.run(Rows::row_major(&table, orders)?, interrupt)
    }
}
