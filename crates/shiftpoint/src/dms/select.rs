//! The minimiser of Equation 4 over a whole table, and its options.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use super::{Selector, kt, values};
use crate::error::{require, require_between};
use crate::stream::IntoRows;
use crate::{Error, Interrupt, Result};

const MAX_MODELS: usize = 1 << 16;

/// How the probability of a switch is estimated (Definition 2).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Transition {
    /// Krichevsky and Trofimov's: from the number of switches so far.
    #[default]
    Kt,
    /// Shamir and Merhav's: from the age of the segment.
    Sm,
    /// Willems's: from the age of the segment.
    Willems,
}

impl Transition {
    /// Checks Shamir and Merhav's epsilon, and supplies its default.
    pub(super) fn epsilon(self, given: Option<f64>) -> Result<f64> {
        require(given.is_none() || self == Self::Sm, || {
            "epsilon belongs to transition=\"sm\"; choose that, or leave epsilon out".into()
        })?;
        let epsilon = given.unwrap_or(0.5);
        // The search needs a segment's cost to be concave in its length, which large values break.
        require_between("epsilon", epsilon, 1e-6, 1.0)?;
        Ok(epsilon)
    }
}

/// Where a switch may lead.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Switching {
    /// To the model before or after (Definition 1).
    #[default]
    Adjacent,
    /// To any other model, each as likely (Equation 18).
    Free,
}

impl Switching {
    /// The code length of a switch's destination.
    pub(super) fn price(self, models: usize) -> f64 {
        match self {
            Self::Adjacent => LN_2,
            Self::Free => ((models - 1).max(1) as f64).ln(),
        }
    }

    /// Whether the model lacks a neighbour, and so is left only half as often.
    pub(super) fn is_edge(self, model: usize, models: usize) -> bool {
        self == Self::Adjacent && (model == 0 || model + 1 == models)
    }

    /// The models that are one switch away.
    pub(super) fn sources(self, model: usize, models: usize) -> impl Iterator<Item = usize> {
        let reach = if self == Self::Adjacent { 1 } else { models };
        (model.saturating_sub(reach)..model).chain(model + 1..models.min(model + reach + 1))
    }
}

/// The options of dynamic model selection.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Select {
    /// The estimator of the probability of a switch.
    pub transition: Transition,
    /// Where a switch may lead.
    pub switching: Switching,
    /// Shamir and Merhav's epsilon; 0.5 if not given.
    pub epsilon: Option<f64>,
}

/// The best sequence of models.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Selection {
    /// The model of each row.
    pub path: Vec<usize>,
    /// Of the data and the path together.
    pub code_length: f64,
}

impl Select {
    /// Finds the best path through a table of code lengths, with a column for each model.
    pub fn run<'a>(self, table: impl IntoRows<'a>, interrupt: &Interrupt<'_>) -> Result<Selection> {
        let table = table.into_rows()?;
        let table = table.rows();
        self.check_size(table.len(), table.width())?;
        if table.is_empty() {
            return Ok(Selection::default());
        }
        if self.transition == Transition::Kt {
            values::check_numbers(table)?;
            return kt::search(table, self.switching, interrupt);
        }
        let mut selector = Selector::with_horizon(self, table.len() as u64)?;
        let mut switches = selector.update(table, interrupt)?;
        switches.extend(selector.flush());
        let mut path = Vec::with_capacity(table.len());
        for switch in switches {
            path.resize(switch.index as usize, switch.previous);
        }
        path.resize(table.len(), selector.model().unwrap_or_default());
        Ok(Selection { path, code_length: selector.code_length() })
    }

    /// Refuses bad options, and a table of a size past the limits.
    pub(super) fn check_size(self, rows: usize, models: usize) -> Result<()> {
        self.transition.epsilon(self.epsilon)?;
        if models > MAX_MODELS {
            return Err(Error::Data(format!(
                "the table has {models} columns, and the limit is {MAX_MODELS}; give a row for \
                 each observation and a column for each model"
            )));
        }
        if self.transition == Transition::Kt { kt::check_size(rows, models) } else { Ok(()) }
    }
}
