//! From interleaved rows to the rows of each key.

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::Settings;
use crate::stream::parallel;
use crate::{Error, Interrupt, Result};

/// Any bytes but none. Short keys lie inside the table, which saves a cache miss a row.
pub type Key = SmallVec<[u8; 24]>;

pub(super) type KeySet = IndexSet<Key, foldhash::fast::RandomState>;

/// The keys of a batch's rows.
pub trait KeyColumn: Sync {
    /// The key of a row, never empty. It may be built in `scratch`.
    fn key<'a>(&'a self, row: usize, scratch: &'a mut Vec<u8>) -> &'a [u8];
}

const UNKNOWN: u32 = u32::MAX;
const NANOSECONDS_A_LOOKUP: f64 = 20.0;
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// The rows of one key.
pub(super) struct Route<'a> {
    /// The key's place in the set.
    pub slot: usize,
    /// Rising.
    pub rows: &'a [u32],
}

/// Buffers that outlive a batch, since fresh pages cost more than filling them.
#[derive(Default)]
pub(super) struct Router {
    /// For each row, its key's slot.
    slots: Vec<u32>,
    /// For each slot; zero between batches, so that a small batch never walks all keys.
    cursors: Vec<u32>,
    /// Row numbers, key by key.
    order: Vec<u32>,
}

impl Router {
    /// Adds new keys to the set, even if it then fails.
    pub fn route(
        &mut self,
        known: &mut KeySet,
        keys: Option<&dyn KeyColumn>,
        rows: usize,
        settings: &Settings,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Route<'_>>> {
        self.order.resize(rows, 0);
        let Some(keys) = keys else {
            self.order.iter_mut().zip(0..).for_each(|(place, row)| *place = row);
            return Ok(vec![Route { slot: known.insert_full(Key::new()).0, rows: &self.order }]);
        };
        self.slots.resize(rows, UNKNOWN);
        self.look_up(known, keys, settings.threads, interrupt)?;
        self.admit(known, keys, settings.max_keys, interrupt)?;
        self.cursors.resize(known.len(), 0);
        Ok(self.sort())
    }

    fn look_up(
        &mut self,
        known: &KeySet,
        keys: &dyn KeyColumn,
        threads: Option<usize>,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let threads =
            parallel::threads_for(self.slots.len() as f64 * NANOSECONDS_A_LOOKUP, threads);
        let share = self.slots.len().div_ceil(threads);
        let outcomes =
            parallel::map(self.slots.chunks_mut(share).enumerate(), |(number, slots)| {
                let mut scratch = Vec::new();
                for (row, slot) in (number * share..).zip(slots) {
                    if row % ROWS_BETWEEN_CHECKS == 0 {
                        interrupt.check()?;
                    }
                    let found = known.get_index_of(keys.key(row, &mut scratch));
                    *slot = found.map_or(UNKNOWN, |found| found as u32);
                }
                Ok(())
            });
        outcomes.into_iter().collect()
    }

    /// Gives slots to new keys, in the order of their first rows.
    fn admit(
        &mut self,
        known: &mut KeySet,
        keys: &dyn KeyColumn,
        most: usize,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        for (row, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| **slot == UNKNOWN) {
            let key = keys.key(row, &mut scratch);
            if let Some(found) = known.get_index_of(key) {
                *slot = found as u32;
            } else if known.len() < most {
                interrupt.check()?;
                *slot = known.insert_full(Key::from_slice(key)).0 as u32;
            } else {
                return Err(Error::Data(format!(
                    "row {row} would make more keys than max_keys={most}; check that the key is \
                     not unique to each row, expire() idle keys, or raise max_keys"
                )));
            }
        }
        Ok(())
    }

    /// A counting sort.
    fn sort(&mut self) -> Vec<Route<'_>> {
        let mut touched = Vec::new();
        for &slot in &self.slots {
            let count = &mut self.cursors[slot as usize];
            if *count == 0 {
                touched.push(slot as usize);
            }
            *count += 1;
        }
        touched.sort_unstable();
        let mut start = 0;
        for &slot in &touched {
            start += std::mem::replace(&mut self.cursors[slot], start);
        }
        for (row, &slot) in (0..).zip(&self.slots) {
            let cursor = &mut self.cursors[slot as usize];
            self.order[*cursor as usize] = row;
            *cursor += 1;
        }
        let (order, cursors, mut start) = (&self.order, &mut self.cursors, 0);
        let route = move |slot: usize| {
            let end = std::mem::take(&mut cursors[slot]) as usize;
            Route { slot, rows: &order[std::mem::replace(&mut start, end)..end] }
        };
        touched.into_iter().map(route).collect()
    }
}
