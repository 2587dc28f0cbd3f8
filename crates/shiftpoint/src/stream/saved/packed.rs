//! Long lists of numbers as bytes, for `#[serde(with)]`: smaller, and many times as fast.
//!
//! Each also reads a plain list, which version 0.1 wrote.

use std::fmt;

use serde::Deserialize;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, SeqAccess, Visitor};

struct BytesOrList<T>(fn(&[u8]) -> Option<Vec<T>>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for BytesOrList<T> {
    type Value = Vec<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("numbers")
    }

    fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Vec<T>, E> {
        self.0(bytes).ok_or_else(|| E::custom("a number is cut short"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Vec<T>, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list))
    }
}

/// Eight bytes each, little-endian.
pub(crate) mod floats {
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        let bytes: Vec<[u8; 8]> = values.iter().map(|value| value.to_le_bytes()).collect();
        serializer.serialize_bytes(bytes.as_flattened())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        deserializer.deserialize_any(super::BytesOrList(|bytes| {
            let (whole, rest) = bytes.as_chunks();
            rest.is_empty().then(|| whole.iter().copied().map(f64::from_le_bytes).collect())
        }))
    }
}

/// The first time in eight bytes; one byte for the width of a step; and then each step from one
/// time to the next in that many bytes. All are little-endian, and wrap around.
pub(crate) mod times {
    use std::collections::VecDeque;

    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(times: &VecDeque<i64>, out: S) -> Result<S::Ok, S::Error> {
        let Some(&first) = times.front() else { return out.serialize_bytes(&[]) };
        let mut last = first;
        let step = |&time: &i64| time.wrapping_sub(std::mem::replace(&mut last, time));
        let steps: Vec<i64> = times.iter().map(step).collect();
        let bits = steps.iter().fold(1, |all, step| all | step).cast_unsigned().ilog2();
        let width = bits as usize / 8 + 1;
        // Each step is written whole, and the next overwrites its zeros.
        let mut bytes = vec![0; 9 + width * steps.len() + 8];
        bytes[..8].copy_from_slice(&first.to_le_bytes());
        bytes[8] = width as u8;
        for (at, step) in steps[1..].iter().enumerate() {
            bytes[9 + at * width..][..8].copy_from_slice(&step.to_le_bytes());
        }
        out.serialize_bytes(&bytes[..9 + width * (steps.len() - 1)])
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<VecDeque<i64>, D::Error> {
        from.deserialize_any(super::BytesOrList(unpack)).map(VecDeque::from)
    }

    fn unpack(bytes: &[u8]) -> Option<Vec<i64>> {
        if bytes.is_empty() {
            return Some(Vec::new());
        }
        let (first, rest) = bytes.split_first_chunk()?;
        let (&width, steps) = rest.split_first()?;
        let width = usize::from(width);
        if !(1..=8).contains(&width) || steps.len() % width != 0 {
            return None;
        }
        let (mut time, mut times) = (i64::from_le_bytes(*first), vec![0; steps.len() / width + 1]);
        times[0] = time;
        let mask = (u64::MAX >> (64 - 8 * width)).cast_signed();
        for (at, out) in times[1..].iter_mut().enumerate() {
            // Eight bytes that end with the step are always there, and are one load.
            let word = bytes[..9 + (at + 1) * width].last_chunk()?;
            time = time.wrapping_add((i64::from_le_bytes(*word) >> (64 - 8 * width)) & mask);
            *out = time;
        }
        Some(times)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;
    use serde::{Deserialize, Serialize};

    use crate::stream::saved::{decode, encode};

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Packed(
        #[serde(with = "super::floats")] Vec<f64>,
        #[serde(with = "super::times")] VecDeque<i64>,
    );

    #[test]
    fn a_list_that_claims_billions_of_items_is_refused() {
        assert!(decode::<Packed>(&[0x92, 0xdd, 0xff, 0xff, 0xff, 0xff]).is_err());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn it_reads_bytes_and_plain_lists(floats: Vec<f64>, mut times: Vec<i64>, shift in 0..80u32) {
            if shift < 64 {
                for time in &mut times { *time >>= shift; }
                times.sort_unstable();
            }
            let plain = encode(&(&floats, &times));
            let packed = Packed(floats, times.into());
            prop_assert_eq!(&decode::<Packed>(&plain).unwrap(), &packed);
            prop_assert_eq!(decode::<Packed>(&encode(&packed)).unwrap(), packed);
        }
    }
}
