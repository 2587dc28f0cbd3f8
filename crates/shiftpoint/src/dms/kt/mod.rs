//! The exact search under the Krichevsky-Trofimov estimator.
//!
//! The probability of a switch depends on how many came before, so a state is a model and a count
//! of switches: `rows² × models / 2` states in all. Few of them can win. A backward pass puts a
//! [`LowerBound`] under the cost of finishing from each state; a narrow forward pass finds a good path;
//! and a second forward pass drops only the states that are sure to cost more than that path.

mod band;
mod floor;
mod lattice;

use band::Band;
use floor::LowerBound;
use lattice::Lattice;

use super::{Selection, Switching};
use crate::error::require_memory;
use crate::{Error, Interrupt, Result, Rows};

/// The limit on `rows² × models`, which bounds the work when nothing can be dropped.
const MAX_WORK: f64 = 1e13;
const MAX_CELLS: f64 = 3e7;
/// How far behind the leader, in nats, the narrow pass follows a state.
const BEAM: f64 = 4.0;
const SPARE_SWITCHES: usize = 12;
const CURE: &str = "choose transition=\"sm\" or \"willems\", which have no such limit";

pub(super) fn check_size(rows: usize, models: usize) -> Result<()> {
    let maximum = (MAX_WORK / models as f64).sqrt().min(MAX_CELLS / models as f64) as usize;
    if rows <= maximum {
        return Ok(());
    }
    Err(Error::Data(format!(
        "transition=\"kt\" takes at most {maximum} rows of {models} models, not {rows}; {CURE}"
    )))
}

/// The table must have a row.
pub(super) fn search(
    table: Rows<'_>,
    switching: Switching,
    interrupt: &Interrupt<'_>,
) -> Result<Selection> {
    let lattice = Lattice::new(table, switching);
    let floors = LowerBound::at_checkpoints(&lattice, interrupt)?;
    let good = sweep(&lattice, &floors, |leader| leader + BEAM, interrupt)?.cost;
    let ceiling = good + 1e-9 * (good.abs() + lattice.rows as f64);
    let best = sweep(&lattice, &floors, |leader| leader.max(ceiling), interrupt)?;
    let code_length = best.cost + lattice.common_cost;
    Ok(Selection { path: trace(&lattice, &best, interrupt)?, code_length })
}

/// A model, and the number of switches that led to it.
#[derive(Debug, Clone, Copy, Default)]
struct State {
    model: usize,
    switches: usize,
}

/// What a forward pass found.
struct Sweep {
    /// Before each stretch, and after the last.
    checkpoints: Vec<Band>,
    cost: f64,
    end: State,
}

/// Goes forward. At each checkpoint, `ceiling` turns the least prospect into the greatest to keep.
fn sweep(
    lattice: &Lattice,
    floors: &[LowerBound],
    ceiling: impl Fn(f64) -> f64,
    interrupt: &Interrupt<'_>,
) -> Result<Sweep> {
    let (mut band, mut checkpoints, mut kept) = (Band::first(lattice), Vec::new(), 0);
    for (rows, floor) in lattice.stretches().zip(floors) {
        band = band.pruned(floor, &ceiling);
        kept += band.states();
        require_memory(kept as f64, CURE)?;
        checkpoints.push(band.clone());
        interrupt.check()?;
        for row in rows {
            band.advance(lattice, row, usize::MAX);
        }
    }
    let (cost, end) = band.winner(lattice);
    checkpoints.push(band);
    Ok(Sweep { checkpoints, cost, end })
}

/// Recovers the path backwards, by working each stretch again from its checkpoint.
fn trace(lattice: &Lattice, sweep: &Sweep, interrupt: &Interrupt<'_>) -> Result<Vec<usize>> {
    let mut state = sweep.end;
    let mut path = vec![state.model; lattice.rows];
    let mut bands = vec![Band::default(); lattice.stride + 1];
    // A stretch seldom has many more switches than the next, so only so many are allowed at first.
    let mut allowed = SPARE_SWITCHES;
    for (rows, ends) in lattice.stretches().zip(sweep.checkpoints.windows(2)).rev() {
        loop {
            bands[0] = ends[0].within(state.switches.saturating_sub(allowed), state.switches);
            interrupt.check()?;
            for (at, row) in rows.clone().enumerate() {
                let (done, rest) = bands.split_at_mut(at + 1);
                rest[0].copy_from(&done[at]);
                rest[0].advance(lattice, row, state.switches);
            }
            if allowed >= rows.len() || bands[rows.len()].cost(state) == ends[1].cost(state) {
                break;
            }
            allowed = rows.len();
        }
        let switches = state.switches;
        for (band, row) in bands.iter().zip(rows).rev() {
            state = band.predecessor(lattice, row, state);
            path[row - 1] = state.model;
        }
        allowed = (switches - state.switches) * 5 / 4 + SPARE_SWITCHES;
    }
    Ok(path)
}
