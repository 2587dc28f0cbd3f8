//! Giving each key a slot.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::Settings;
use crate::stream::parallel;
use crate::{Error, Interrupt, Result};

/// Any bytes. The one series of a monitor without keys has the empty key.
pub type Key = Box<[u8]>;

/// The keys of a batch's rows.
pub trait KeyColumn: Sync {
    /// The key of a row, never empty. It may be built in `scratch`.
    fn key<'a>(&'a self, row: usize, scratch: &'a mut Vec<u8>) -> &'a [u8];
}

const UNKNOWN: u32 = u32::MAX;
const NANOSECONDS_PER_LOOKUP: f64 = 20.0;
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// The keys in the order of their first rows, which is that of their slots.
#[derive(Default)]
pub(super) struct Keys {
    all: IndexSet<Key, RandomState>,
    /// A cache that costs one memory access a row where `all` costs three.
    short: HashMap<ShortKey, u32, RandomState>,
}

/// Up to 24 bytes, as words that overlap where there are fewer.
#[derive(PartialEq, Eq, Hash)]
struct ShortKey(u64, u64, u64, u8);

impl ShortKey {
    #[inline]
    fn new(key: &[u8]) -> Option<Self> {
        let word = |at: usize| key[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
        let half = |at: usize| key[at..].first_chunk().map_or(0, |half| u32::from_le_bytes(*half));
        let (first, middle, last) = match key.len() {
            len @ 8..=24 => (word(0), word(len / 2 - 4), word(len - 8)),
            len @ 4..8 => (half(0).into(), 0, half(len - 4).into()),
            len @ 1..4 => (key[0].into(), key[len / 2].into(), key[len - 1].into()),
            _ => return None,
        };
        Some(Self(first, middle, last, key.len() as u8))
    }
}

impl Keys {
    pub fn all(&self) -> &IndexSet<Key, RandomState> {
        &self.all
    }

    /// The slot of a key, which may be new.
    pub fn insert(&mut self, key: Key) -> usize {
        self.all.insert_full(key).0
    }

    /// Forgets the keys from a slot on.
    pub fn truncate(&mut self, len: usize) {
        self.all.truncate(len);
        self.short.retain(|_, slot| (*slot as usize) < len);
    }

    /// Takes out the keys whose slots are marked. The rest move up, in their order.
    pub fn remove(&mut self, marked: &[bool]) -> Vec<Key> {
        let (mut marks, mut removed) = (marked.iter(), Vec::new());
        self.all.retain(|key| {
            let stays = marks.next() != Some(&true);
            removed.extend((!stays).then(|| key.clone()));
            stays
        });
        self.short.clear();
        removed
    }

    /// Writes each row's slot. New keys are added, even if it then fails.
    pub fn assign(
        &mut self,
        column: &dyn KeyColumn,
        slots: &mut [u32],
        settings: &Settings,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let nanoseconds = slots.len() as f64 * NANOSECONDS_PER_LOOKUP;
        let share = slots.len().div_ceil(parallel::threads_for(nanoseconds, settings.threads));
        let shares = slots.chunks_mut(share).enumerate();
        let look_up = |(number, slots)| self.look_up(column, number * share, slots, interrupt);
        parallel::map(shares, look_up).into_iter().collect::<Result<()>>()?;

        // A limit that was lowered spares the keys that are there.
        let (mut scratch, limit) = (Vec::new(), settings.max_keys.max(self.all.len()));
        for (row, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| **slot == UNKNOWN) {
            let key = column.key(row, &mut scratch);
            *slot = self.cached(key);
            if *slot == UNKNOWN {
                interrupt.check()?;
                *slot = self.insert(key.into()) as u32;
                self.short.extend(ShortKey::new(key).map(|short| (short, *slot)));
            }
            if *slot as usize >= limit {
                return Err(Error::Data(format!(
                    "row {row} would make more keys than max_keys={}; check that the key is not \
                     unique to each row, expire() idle keys, or raise max_keys",
                    settings.max_keys
                )));
            }
        }
        Ok(())
    }

    fn look_up(
        &self,
        column: &dyn KeyColumn,
        first_row: usize,
        slots: &mut [u32],
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        for (row, slot) in (first_row..).zip(slots) {
            if row % ROWS_BETWEEN_CHECKS == 0 {
                interrupt.check()?;
            }
            *slot = self.cached(column.key(row, &mut scratch));
        }
        Ok(())
    }

    #[inline]
    fn cached(&self, key: &[u8]) -> u32 {
        match ShortKey::new(key) {
            Some(short) => self.short.get(&short).copied().unwrap_or(UNKNOWN),
            None => self.all.get_index_of(key).map_or(UNKNOWN, |slot| slot as u32),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_of_a_short_key_counts() {
        for len in 1..=24 {
            let zeros = vec![0; len];
            assert!(ShortKey::new(&zeros) != ShortKey::new(&zeros[1..]));
            for at in 0..len {
                let mut other = zeros.clone();
                other[at] = 1;
                assert!(ShortKey::new(&zeros) != ShortKey::new(&other));
            }
        }
    }
}
