//! Block maxima: how large something usually gets.

use serde::{Deserialize, Serialize};

use super::ring::Ring;
use crate::numeric::max;

/// The maxima of some size over recent blocks. A block in which nothing moved teaches nothing.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Maxima {
    /// Their median and their ninth decile, once two blocks have been seen.
    pub usual: Option<(f64, f64)>,
    maximum: f64,
    count: u8,
    has_moved: bool,
    blocks: Ring<24>,
}

impl Maxima {
    /// The first blocks are short, so that there is soon something to go by.
    const MIN_BLOCK: usize = 32;
    const MAX_BLOCK: usize = 96;
    const BLOCK_GROWTH: usize = 8;

    #[inline(always)]
    pub fn learn(&mut self, size: f64, has_moved: bool) {
        self.maximum = max(self.maximum, size);
        self.has_moved |= has_moved;
        self.count += 1;
        let block = Self::MIN_BLOCK + Self::BLOCK_GROWTH * self.blocks.len();
        if usize::from(self.count) >= block.min(Self::MAX_BLOCK) {
            self.end_block();
        }
    }

    #[inline(never)]
    fn end_block(&mut self) {
        if self.has_moved {
            self.blocks.push(self.maximum);
            if self.blocks.len() > 1 {
                self.usual = Some(self.blocks.quantiles(0.5, 0.9));
            }
        }
        (self.maximum, self.count, self.has_moved) = (0.0, 0, false);
    }

    pub fn is_sound(&self) -> bool {
        usize::from(self.count) < Self::MAX_BLOCK && self.blocks.is_sound()
    }
}
