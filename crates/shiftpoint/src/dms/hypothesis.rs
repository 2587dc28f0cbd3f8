//! The test of one switch between two models (Definition 5, Theorem 8 and Corollary 9).

use serde::{Deserialize, Serialize};

use super::renewal::Durations;
use super::{Transition, values};
use crate::error::{require_between, require_positive};
use crate::stream::IntoRows;
use crate::{Error, Interrupt, Result, Rows};

const ROWS_BETWEEN_CHECKS: usize = 1 << 12;

/// The options of the test.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Test {
    /// The estimator of the probability of a switch.
    pub transition: Transition,
    /// Shamir and Merhav's epsilon; 0.5 if not given.
    pub epsilon: Option<f64>,
    /// The one row to test as the first of the second model (t*); every row if not given.
    pub at: Option<usize>,
    /// The Kullback-Leibler divergence of the second model from the first, in nats a row.
    pub divergence: Option<f64>,
}

/// The outcome of the test. Its figures are those at `index`, or else at `best_index`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Verdict {
    /// The first row tested at which a switch is no longer to describe than none.
    pub index: Option<usize>,
    /// The row tested at which a switch is shortest to describe.
    pub best_index: Option<usize>,
    /// What the second model saves from that row on.
    pub statistic: f64,
    /// What the switch costs (f).
    pub penalty: f64,
    /// Bounds the probability of a false alarm at that one row.
    pub type1_bound: f64,
    /// Bounds the probability of a false alarm at any row tested.
    pub overall_type1_bound: f64,
    /// `h × beta²`, the exponent in the bound on a miss, if the divergence is given.
    pub type2_exponent: Option<f64>,
}

#[derive(Clone, Copy)]
struct Split {
    index: usize,
    statistic: f64,
    penalty: f64,
}

impl Split {
    fn margin(self) -> f64 {
        self.statistic - self.penalty
    }
}

impl Test {
    /// Tests a table with the code lengths of the first model and of the second.
    pub fn run<'a>(self, table: impl IntoRows<'a>, interrupt: &Interrupt<'_>) -> Result<Verdict> {
        let table = table.into_rows()?;
        let table = table.rows();
        let rows = table.len();
        let penalty_at = self.penalties(rows)?;
        self.check_size(table)?;
        let (mut first, mut best) = (None, None::<Split>);
        let (mut statistic, mut overall) = (0.0, 0.0);
        for index in (self.at.unwrap_or(1)..rows).rev() {
            if index % ROWS_BETWEEN_CHECKS == 0 {
                interrupt.check()?;
            }
            statistic += table.get(index, 0) - table.get(index, 1);
            if self.at.is_none_or(|at| at == index) {
                let split = Split { index, statistic, penalty: penalty_at(index) };
                overall += (-split.penalty).exp();
                first = Some(split).filter(|split| split.margin() >= 0.0).or(first);
                best = best.filter(|best| best.margin() > split.margin()).or(Some(split));
            }
        }
        let Some(Split { index, statistic, penalty }) = first.or(best) else {
            return Ok(Verdict { penalty: f64::INFINITY, ..Verdict::default() });
        };
        let delay = (rows - index) as f64;
        let exponent = |divergence: f64| delay * (divergence - penalty / delay).max(0.0).powi(2);
        Ok(Verdict {
            index: first.map(|split| split.index),
            best_index: best.map(|split| split.index),
            statistic,
            penalty,
            type1_bound: (-penalty).exp().min(1.0),
            overall_type1_bound: overall.min(1.0),
            type2_exponent: self.divergence.map(exponent),
        })
    }

    fn check_size(self, table: Rows<'_>) -> Result<()> {
        require_positive("divergence", self.divergence)?;
        if table.width() != 2 && !table.is_empty() {
            return Err(Error::Data(format!(
                "the table has {} column(s); give two, the first model's and the second's",
                table.width()
            )));
        }
        if let Some(at) = self.at {
            require_between("at", at, 1, table.len().saturating_sub(1))?;
        }
        values::check_numbers(table)
    }

    /// Equation 8 as Corollary 9 reads it: a transition for each row, and a switch costs alpha.
    fn penalties(self, rows: usize) -> Result<impl Fn(usize) -> f64> {
        let (epsilon, rows) = (self.transition.epsilon(self.epsilon)?, rows as u64);
        let durations = (self.transition != Transition::Kt)
            .then(|| Durations::new(self.transition, epsilon, 1.0, rows + 1));
        Ok(move |index: usize| match (&durations, index as u64) {
            (Some(of), index) => of.closed(index) + of.open(rows - index + 1) - of.open(rows + 1),
            (None, _) => (2.0 * rows as f64 - 1.0).ln(),
        })
    }
}
