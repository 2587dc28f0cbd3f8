//! The saved-state format: magic number, version, a `MessagePack` body, and a CRC-32 of all three.
//!
//! Fields are stored by name, so a later version can add one with a default and still open this.

pub(crate) mod packed;
mod reader;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"\x89SHIFTPT";
const VERSION: u16 = 1;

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
    T::deserialize(&mut reader::Reader::new(bytes)).map_err(Error::damaged)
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
    T::deserialize(&mut reader::Reader::new(checked_body(bytes)?)).map_err(Error::damaged)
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
