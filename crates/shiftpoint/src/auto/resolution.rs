//! The step to which values are rounded.

use serde::{Deserialize, Serialize};

use super::ring::Ring;
use crate::numeric::min;

/// The least move from one row to the next, of the last few hundred moves.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Resolution {
    pub value: f64,
    least_of_block: f64,
    count: u8,
    blocks: Ring<8>,
}

impl Default for Resolution {
    fn default() -> Self {
        Self { value: f64::MAX, least_of_block: f64::MAX, count: 0, blocks: Ring::default() }
    }
}

impl Resolution {
    const BLOCK: u8 = 64;

    /// Takes a move that is above zero.
    #[inline(always)]
    pub fn learn(&mut self, size: f64) {
        self.value = min(self.value, size);
        self.least_of_block = min(self.least_of_block, size);
        self.count += 1;
        if self.count == Self::BLOCK {
            self.blocks.push(self.least_of_block);
            self.value = self.blocks.newest_first().fold(f64::MAX, min);
            (self.least_of_block, self.count) = (f64::MAX, 0);
        }
    }

    pub fn is_sound(&self) -> bool {
        self.count < Self::BLOCK && self.blocks.is_sound()
    }
}
