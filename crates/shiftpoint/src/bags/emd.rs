//! The earth mover's distance.

use std::borrow::Cow;

use super::Metric;
use super::masses::{Masses, unit_scale};
use super::signature::{Signature, columns_of};
use super::simplex::{Simplex, require_room};
use crate::stream::{Domain, IntoRows};
use crate::{Error, Interrupt, Result, Rows};

/// Points, and a weight for each.
#[derive(Debug, Clone, Copy)]
pub struct Weighted<'a> {
    /// One row a point. [`IntoRows`] makes these of any array.
    pub points: Rows<'a>,
    /// Finite numbers from zero; one for each point if not given.
    pub weights: Option<&'a [f64]>,
}

/// An exact solver of the earth mover's distance, whose buffers serve one problem after another.
///
/// The distance is the least mean cost of moving one side's weight onto the other's.
pub struct Emd {
    /// Whether each side's weights are scaled to one total. If not, the lighter side is matched to
    /// the nearest part of the heavier one.
    pub normalize: bool,
    masses: Masses,
    costs: Vec<f64>,
    simplex: Simplex,
}

impl Emd {
    /// A solver with empty buffers.
    pub fn new(normalize: bool) -> Self {
        Self {
            normalize,
            masses: Masses::default(),
            costs: Vec::new(),
            simplex: Simplex::default(),
        }
    }

    /// The distance between two sets of points.
    pub fn of_points(
        &mut self,
        a: Weighted<'_>,
        b: Weighted<'_>,
        metric: Metric,
        interrupt: &Interrupt<'_>,
    ) -> Result<f64> {
        let (mut a, mut b) = (a.checked("a")?, b.checked("b")?);
        let [width_a, width_b] = [&a, &b].map(|side| side.points.len() / side.len());
        if width_a != width_b {
            return Err(Error::Data(format!(
                "a has {width_a} column(s), but b has {width_b}; give both the same columns"
            )));
        }
        // An exact change of units, after which squares neither overflow nor vanish.
        let largest =
            a.points.iter().chain(&b.points).fold(0.0, |maximum, value| value.abs().max(maximum));
        let scale = (unit_scale(largest) * 2f64.powi(400)).min(2f64.powi(1000));
        a.points.iter_mut().chain(&mut b.points).for_each(|value| *value *= scale);
        let scaled = self.between(&a, &b, metric, interrupt)? / scale;
        finite(if metric == Metric::SqEuclidean { scaled / scale } else { scaled })
    }

    /// The distance under given costs: a row for each point of `a`, a column for each of `b`.
    pub fn of_costs<'a>(
        &mut self,
        costs: impl IntoRows<'a>,
        weights_a: Option<&[f64]>,
        weights_b: Option<&[f64]>,
        interrupt: &Interrupt<'_>,
    ) -> Result<f64> {
        let costs = costs.into_rows()?;
        let costs = costs.rows();
        require_room(costs.len(), costs.width())?;
        let a = checked_weights("a", weights_a, costs.len())?;
        let b = checked_weights("b", weights_b, costs.width())?;
        self.masses.set(&a, &b, self.normalize);
        let costs = costs.as_row_major().unwrap_or_else(|| {
            self.costs.clear();
            (0..a.len())
                .for_each(|row| self.costs.extend((0..b.len()).map(|at| costs.get(row, at))));
            &self.costs
        });
        finite(self.simplex.solve(&self.masses, costs, interrupt)?)
    }

    pub(super) fn between(
        &mut self,
        a: &Signature,
        b: &Signature,
        metric: Metric,
        interrupt: &Interrupt<'_>,
    ) -> Result<f64> {
        self.masses.set(&a.weights, &b.weights, self.normalize);
        if a.points.len() == a.len() && self.masses.surplus == 0 {
            return Ok(along_line(&a.points, &b.points, &self.masses, metric));
        }
        require_room(a.len(), b.len())?;
        self.costs.resize(a.len() * b.len(), 0.0);
        for (row, costs) in self.costs.chunks_exact_mut(b.len()).enumerate() {
            metric.distances(a.point(row), &b.points, costs);
            if row % 64 == 63 {
                interrupt.check()?;
            }
        }
        self.simplex.solve(&self.masses, &self.costs, interrupt)
    }
}

/// On a line, the best plan moves the masses in their order.
fn along_line(a: &[f64], b: &[f64], masses: &Masses, metric: Metric) -> f64 {
    let (supplies, demands, share) =
        (&masses.supplies, &masses.demands, (masses.moved as f64).recip());
    let (mut i, mut j, mut mean) = (0, 0, 0.0);
    // The mass of the points before `i`, of those before `j`, and the mass moved so far.
    let (mut before_i, mut before_j, mut moved) = (0, 0, 0);
    while i < a.len() && j < b.len() {
        let (through_i, through_j) = (before_i + supplies[i], before_j + demands[j]);
        let reached = through_i.min(through_j);
        mean += (reached - moved) as f64 * share * metric.of_gap(a[i] - b[j]);
        moved = reached;
        // Which side runs out is a coin toss, so this is written without a branch.
        let (next_i, next_j) = (through_i == reached, through_j == reached);
        before_i = std::hint::select_unpredictable(next_i, through_i, before_i);
        before_j = std::hint::select_unpredictable(next_j, through_j, before_j);
        (i, j) = (i + usize::from(next_i), j + usize::from(next_j));
    }
    mean
}

impl Weighted<'_> {
    fn checked(self, name: &str) -> Result<Signature> {
        let weights = checked_weights(name, self.weights, self.points.len())?.into_owned();
        require_finite_points(self.points, || format!("in {name}"))?;
        let points = columns_of(self.points, |value| value);
        if self.points.width() > 1 {
            return Ok(Signature { points, weights });
        }
        let mut pairs: Vec<_> = points.into_iter().zip(weights).collect();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (points, weights) = pairs.into_iter().unzip();
        Ok(Signature { points, weights })
    }
}

/// Refuses NaN and infinity, with `place` to say whose rows they are.
pub(super) fn require_finite_points(rows: Rows<'_>, place: impl Fn() -> String) -> Result<()> {
    Domain::Reals.check(rows).map_err(|error| match error {
        Error::Value { row, column, .. } => {
            let kind = if rows.get(row, column).is_nan() { "NaN or null" } else { "infinite" };
            let place = place();
            Error::Data(format!(
                "{place}, row {row}, column {column} is {kind}; fill or drop the row"
            ))
        }
        other => other,
    })
}

fn checked_weights<'a>(
    side: &str,
    weights: Option<&'a [f64]>,
    points: usize,
) -> Result<Cow<'a, [f64]>> {
    let refuse = |message| Err(Error::Data(message));
    if points == 0 {
        return refuse(format!("{side} has no points; give it at least one"));
    }
    let Some(weights) = weights else { return Ok(vec![1.0; points].into()) };
    if weights.len() != points {
        let len = weights.len();
        return refuse(format!(
            "weights_{side} has {len} value(s) for {points} point(s); give one for each"
        ));
    }
    if let Some(at) = weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        let weight = weights[at];
        return refuse(format!("weights_{side}[{at}] is {weight}; give finite weights from 0"));
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        return refuse(format!("weights_{side} are all 0; give some point a weight"));
    }
    Ok(weights.into())
}

fn finite(distance: f64) -> Result<f64> {
    let overflow =
        || Error::Data("the distance is too large for a float; scale the data down".into());
    Some(distance).filter(|distance| distance.is_finite()).ok_or_else(overflow)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// The least cost of giving each row a column of its own, by trying every way.
    fn best_assignment(costs: &[f64], width: usize, taken: u32) -> f64 {
        let Some((row, rest)) = costs.split_at_checked(width) else { return 0.0 };
        let free = (0..width).filter(|column| taken >> column & 1 == 0);
        free.map(|column| row[column] + best_assignment(rest, width, taken | 1 << column))
            .fold(f64::INFINITY, f64::min)
    }

    fn tied(len: usize) -> impl Strategy<Value = Vec<f64>> {
        vec((-2..4i8).prop_map(f64::from), len)
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn unit_weights_give_the_best_assignment(costs in tied(36), rows in 1..=6usize) {
            let costs = &costs[..6 * rows];
            let matrix = Rows::row_major(costs, 6)?;
            let found = Emd::new(false).of_costs(matrix, None, None, &Interrupt::never())?;
            prop_assert!((found - best_assignment(costs, 6, 0) / rows as f64).abs() < 1e-12);
        }

        #[test]
        fn the_closed_form_matches_the_simplex(a in tied(19), b in tied(11), weights in vec(0.0..1.0f64, 19)) {
            let (mut emd, never) = (Emd::new(true), Interrupt::never());
            for metric in [Metric::Euclidean, Metric::SqEuclidean] {
                let costs: Vec<_> = a.iter().flat_map(|x| b.iter().map(move |y| metric.of_gap(x - y))).collect();
                let expected = emd.of_costs(Rows::row_major(&costs, 11)?, Some(&weights), None, &never)?;
                let a = Weighted { points: Rows::column(&a), weights: Some(&weights) };
                let b = Weighted { points: Rows::column(&b), weights: None };
                prop_assert!((emd.of_points(a, b, metric, &never)? - expected).abs() < 1e-12);
            }
        }
    }
}
