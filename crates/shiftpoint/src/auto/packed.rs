//! Arrays that are saved as one run of little-endian bytes, which is short and quick.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_bytes::ByteBuf;

#[derive(Clone)]
pub(super) struct Packed<T, const N: usize>(pub [T; N]);

macro_rules! pack {
    ($($float:ty),*) => {$(
        impl<const N: usize> Serialize for Packed<$float, N> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_bytes(self.0.map(<$float>::to_le_bytes).as_flattened())
            }
        }

        impl<'de, const N: usize> Deserialize<'de> for Packed<$float, N> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let bytes = ByteBuf::deserialize(deserializer)?;
                match bytes.as_chunks() {
                    (chunks, []) if chunks.len() == N => {
                        Ok(Self(std::array::from_fn(|at| <$float>::from_le_bytes(chunks[at]))))
                    }
                    _ => Err(D::Error::custom("an array has the wrong length")),
                }
            }
        }
    )*};
}

pack!(f32, f64);
