//! The saved-state format: magic number, version, a `MessagePack` body, and a CRC-32 of all three.
//!
//! Fields are stored by name, so a later version can add one with a default and still open this.

pub(crate) mod packed;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"\x89SHIFTPT";
const VERSION: u16 = 1;
/// Deeper than any real state, and too shallow to overflow a stack.
const MAX_NESTING: usize = 32;

/// Encodes plain data, as [`Detector::save`](super::Detector::save) must.
///
/// # Panics
///
/// If the value refuses to be serialised.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(128);
    encode_into(value, &mut bytes);
    bytes
}

pub(crate) fn encode_into(value: &impl Serialize, out: &mut Vec<u8>) {
    rmp_serde::encode::write_named(out, value).expect("plain data serialises into memory");
}

/// The inverse of [`encode`], for bytes that are not trusted.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    decode_borrowing(bytes)
}

fn decode_borrowing<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    reader.set_max_depth(MAX_NESTING);
    T::deserialize(&mut reader).map_err(Error::damaged)
}

/// Encodes a whole file.
pub(crate) fn seal(body: &impl Serialize) -> Vec<u8> {
    let mut bytes = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &encode(body)].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Writes a file in parts, if its body ends with a long list.
pub(crate) struct ListWriter<'a> {
    out: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    checksum: crc32fast::Hasher,
}

impl<'a> ListWriter<'a> {
    /// `body` ends with an empty list, in whose place `len` encoded items are to be written.
    pub fn begin(
        body: &impl Serialize,
        len: u32,
        out: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Self> {
        let mut head = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &encode(body)].concat();
        assert_eq!(head.pop(), Some(rmp::Marker::FixArray(0).to_u8()));
        rmp::encode::write_array_len(&mut head, len).expect("memory can be written");
        let mut writer = Self { out, checksum: crc32fast::Hasher::new() };
        writer.write(&head).map(|()| writer)
    }

    pub fn write(&mut self, items: &[u8]) -> Result<()> {
        self.checksum.update(items);
        (self.out)(items)
    }

    pub fn finish(self) -> Result<()> {
        (self.out)(&self.checksum.finalize().to_le_bytes())
    }
}

/// The kind of thing that a file holds: the one key of its body.
pub fn tag(bytes: &[u8]) -> Result<String> {
    let mut body = checked_body(bytes)?;
    match rmp::decode::read_map_len(&mut body) {
        Ok(1..) => decode(body),
        _ => Err(Error::damaged("it is empty")),
    }
}

/// Decodes a whole file, if it is ours, intact, and no newer than this version.
pub(crate) fn open<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    decode_borrowing(checked_body(bytes)?)
}

fn checked_body(bytes: &[u8]) -> Result<&[u8]> {
    let cut_short = || Error::damaged("it is cut short");
    let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| {
        Error::Saved("this is not shiftpoint state; load what save() or to_bytes() wrote".into())
    })?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let (body, checksum) = rest.split_last_chunk().ok_or_else(cut_short)?;
    let version = u16::from_le_bytes(*version);
    if version > VERSION {
        return Err(Error::Saved(format!(
            "the saved state has format version {version}, newer than the {VERSION} that this \
             shiftpoint reads; upgrade shiftpoint"
        )));
    }
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(Error::damaged("its checksum does not match"));
    }
    Ok(body)
}

#[cfg(test)]
mod tests {
    use serde::de::IgnoredAny;

    use super::decode;

    #[test]
    fn deep_nesting_is_refused() {
        let nested = |depth| [vec![0x91; depth], vec![0xc0]].concat();
        assert!(decode::<IgnoredAny>(&nested(20)).is_ok());
        assert!(decode::<IgnoredAny>(&nested(1_000_000)).is_err());
    }
}
