//! The last few values of a stream, and the way that arrays are saved.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::ByteBuf;

/// An array or a vector of floats that is saved as one run of little-endian bytes.
#[derive(Clone, Default)]
pub(crate) struct Packed<T>(pub T);

macro_rules! pack {
    ($([$($generics:tt)*] $list:ty, $float:ty;)*) => {$(
        impl<$($generics)*> Serialize for Packed<$list> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let bytes: Vec<_> = self.0.iter().map(|value| value.to_le_bytes()).collect();
                serializer.serialize_bytes(bytes.as_flattened())
            }
        }

        impl<'de, $($generics)*> Deserialize<'de> for Packed<$list> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let bytes = ByteBuf::deserialize(deserializer)?;
                let (whole, rest) = bytes.as_chunks();
                let values: Vec<_> = whole.iter().copied().map(<$float>::from_le_bytes).collect();
                let list = values.as_slice().try_into().ok().filter(|_| rest.is_empty());
                list.map(Self).ok_or_else(|| D::Error::custom("an array has the wrong length"))
            }
        }
    )*};
}

pack! {
    [const N: usize] [f64; N], f64;
    [const N: usize] [f32; N], f32;
    [] Vec<f32>, f32;
    [] Vec<f64>, f64;
}

/// The last `N` values. Value number `k` lies at `k % N`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(
    serialize = "Packed<[T; N]>: Serialize",
    deserialize = "Packed<[T; N]>: Deserialize<'de>"
))]
pub(crate) struct Ring<const N: usize, T = f64> {
    count: u64,
    values: Packed<[T; N]>,
}

impl<const N: usize, T: Copy + Default> Default for Ring<N, T> {
    fn default() -> Self {
        Self { count: 0, values: Packed([T::default(); N]) }
    }
}

impl<const N: usize, T: Copy + Default> Ring<N, T> {
    /// As if it had been given so many zeros.
    pub fn starting_at(count: u64) -> Self {
        Self { count, ..Self::default() }
    }

    /// How many values it has been given.
    #[inline(always)]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// How many of them it holds.
    pub fn len(&self) -> usize {
        self.count.min(N as u64) as usize
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.values.0[(self.count % N as u64) as usize] = value;
        self.count = self.count.wrapping_add(1);
    }

    /// The value that came so many before the newest.
    #[inline(always)]
    pub fn ago(&self, ago: usize) -> T {
        self.values.0[(self.count.wrapping_sub(ago as u64 + 1) % N as u64) as usize]
    }

    pub fn oldest_first(&self) -> impl Iterator<Item = T> {
        (0..self.len()).rev().map(|ago| self.ago(ago))
    }

    /// A copy to take order statistics of. The first [`Ring::len`] count.
    pub fn unordered(&self) -> [T; N] {
        self.values.0
    }
}
