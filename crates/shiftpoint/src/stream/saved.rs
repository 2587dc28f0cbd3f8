//! The saved-state format: magic number, version, a `MessagePack` body, and a CRC-32 of all three.
//!
//! Fields are stored by name, so a later version can add one with a default and still open this.

mod reader;

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"\x89SHIFTPT";
const VERSION: u16 = 1;

/// Encodes plain data, as [`Detector::save`](super::Detector::save) must.
///
/// # Panics
///
/// If the value refuses to be serialised.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("plain data serialises into memory")
}

/// The inverse of [`encode`], for bytes that are not trusted.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    T::deserialize(&mut reader::Reader::new(bytes)).map_err(Error::damaged)
}

/// Encodes a whole file.
pub(crate) fn seal(body: &impl Serialize) -> Vec<u8> {
    let mut bytes = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &encode(body)].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The kind of thing that a file holds.
#[expect(clippy::zero_sized_map_values, reason = "the body is a map of one entry")]
pub fn tag(bytes: &[u8]) -> Result<String> {
    let body: BTreeMap<String, IgnoredAny> = open(bytes)?;
    body.into_keys().next().ok_or_else(|| Error::damaged("it is empty"))
}

/// Decodes a whole file, if it is ours, intact, and no newer than this version.
pub(crate) fn open<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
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
    decode(body)
}
