//! The bytes around the range coder's words: a header before, and two checksums after.

use super::blocks::BLOCK;
use super::layout::{Layout, Text};
use super::series::Kind;
use super::{damaged, ensure};
use crate::{Error, Result};

const MAGIC: &[u8; 4] = b"\x89PSM";
const VERSION: u8 = 1;

pub(super) struct Container<'a> {
    pub kind: Kind,
    pub rows: usize,
    pub layout: Layout<'a>,
    pub words: Vec<u32>,
    pub values_checksum: u32,
}

impl<'a> Container<'a> {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend([VERSION, self.kind as u8]);
        bytes.extend((self.rows as u64).to_le_bytes());
        match self.layout {
            Layout::Lines => bytes.push(0),
            Layout::Packed => bytes.push(1),
            Layout::Bytes => bytes.push(2),
            Layout::Text(Text { prefix, separator, suffix }) => {
                bytes.push(3);
                for text in [prefix, separator, suffix] {
                    bytes.push(text.len() as u8);
                    bytes.extend(text);
                }
            }
        }
        bytes.extend(self.words.iter().flat_map(|word| word.to_le_bytes()));
        bytes.extend(self.values_checksum.to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Trusts nothing, even if the checksum matches.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut rest = Cursor(bytes.strip_prefix(MAGIC).ok_or_else(|| {
            let cure = "give what psms.encode or shiftpoint compress wrote";
            Error::Data(format!("this is not data that shiftpoint compressed; {cure}"))
        })?);
        let [version] = rest.first()?;
        if version > VERSION {
            return Err(Error::Data(format!(
                "the compressed data has format version {version}, newer than the {VERSION} that \
                 this shiftpoint reads; upgrade shiftpoint"
            )));
        }
        let checksum = u32::from_le_bytes(rest.last()?);
        let intact = crc32fast::hash(&bytes[..bytes.len() - 4]) == checksum;
        ensure(intact, "its checksum does not match")?;
        ensure(version == VERSION, "its version is unknown")?;
        let values_checksum = u32::from_le_bytes(rest.last()?);
        let kind = match rest.first()? {
            [0] => Kind::Bits,
            [1] => Kind::Counts,
            _ => return Err(damaged("its kind of values is unknown")),
        };
        let claimed = u64::from_le_bytes(rest.first()?);
        let layout = match rest.first()? {
            [0] => Layout::Lines,
            [1] if kind == Kind::Bits && claimed % 8 == 0 => Layout::Packed,
            [2] if kind == Kind::Bits => Layout::Bytes,
            [3] => Layout::Text(Text {
                prefix: rest.text()?,
                separator: rest.text()?,
                suffix: rest.text()?,
            }),
            _ => return Err(damaged("its layout does not suit its values")),
        };
        let (words, odd) = rest.0.as_chunks();
        ensure(odd.is_empty(), "it ends within a word")?;
        // Even a block of equal values takes more than a byte.
        let rows =
            kind.check_size(claimed).ok().filter(|rows| rows.div_ceil(BLOCK) <= rest.0.len());
        let rows = rows.ok_or_else(|| damaged(&format!("it cannot hold {claimed} rows")))?;
        let words = words.iter().copied().map(u32::from_le_bytes).collect();
        Ok(Self { kind, rows, layout, words, values_checksum })
    }
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn first<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(cut_short)?;
        self.0 = rest;
        Ok(*taken)
    }

    fn last<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (rest, taken) = self.0.split_last_chunk().ok_or_else(cut_short)?;
        self.0 = rest;
        Ok(*taken)
    }

    fn text(&mut self) -> Result<&'a [u8]> {
        let [length] = self.first()?;
        self.0.split_off(..usize::from(length)).ok_or_else(cut_short)
    }
}

fn cut_short() -> Error {
    damaged("it is cut short")
}
