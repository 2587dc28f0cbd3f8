//! How a file spells out its series, so that the very same bytes can be written again.

use std::io::Write;

use super::{MAX_FILE_BYTES, Series, too_large_a_file};
use crate::{Interrupt, Result};

const ROWS_BETWEEN_CHECKS: usize = 1 << 13;
/// The format gives the length of each piece of text one byte.
const MAX_TEXT_BYTES: usize = u8::MAX as usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout<'a> {
    /// Decimal numbers, each followed by a line feed.
    Lines,
    /// Eight bits a byte, the highest first. Any file can be read so.
    Packed,
    /// One bit a byte.
    Bytes,
    Text(Text<'a>),
}

/// Decimal numbers with the same text between any two, and any text before and after.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Text<'a> {
    pub prefix: &'a [u8],
    pub separator: &'a [u8],
    pub suffix: &'a [u8],
}

const LINES: Text<'_> = Text { prefix: b"", separator: b"\n", suffix: b"\n" };

impl<'a> Layout<'a> {
    /// A layout and a series that render as exactly this file.
    pub fn recognize(file: &'a [u8], interrupt: &Interrupt<'_>) -> Result<(Self, Series)> {
        if file.iter().all(|&byte| byte <= 1) && file.contains(&1) {
            return Ok((Self::Bytes, Series::Bits(file.iter().map(|&byte| byte == 1).collect())));
        }
        // A first line with letters is a header, though it may have digits too.
        let first_line = file.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let is_header = first_line.iter().any(u8::is_ascii_alphabetic);
        for header in if is_header { [first_line.len(), 0] } else { [0, first_line.len()] } {
            interrupt.check()?;
            if let Some((text, series)) = Text::parse(file, header) {
                return Ok((if text == LINES { Self::Lines } else { Self::Text(text) }, series));
            }
        }
        let bits =
            file.iter().flat_map(|byte| [7, 6, 5, 4, 3, 2, 1, 0].map(|at| byte >> at & 1 == 1));
        Ok((Self::Packed, Series::Bits(bits.collect())))
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Lines | Self::Text(_) => "written as text",
            Self::Packed => "eight to a byte",
            Self::Bytes => "one to a byte",
        }
    }

    pub fn render(self, series: &Series, interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
        let Text { prefix, separator, suffix } = match self {
            Self::Text(text) => text,
            Self::Lines if !series.is_empty() => LINES,
            _ => Text { prefix: b"", separator: b"", suffix: b"" },
        };
        let mut file = prefix.to_vec();
        for (at, values) in series.chunks(ROWS_BETWEEN_CHECKS).enumerate() {
            interrupt.check()?;
            let pack = |bits: &[u32]| bits.iter().fold(0, |byte, &bit| byte << 1 | bit as u8);
            match self {
                Self::Packed => file.extend(values.chunks(8).map(pack)),
                Self::Bytes => file.extend(values.chunks(1).map(pack)),
                Self::Lines | Self::Text(_) => {
                    for (row, value) in values.iter().enumerate() {
                        file.extend(if at + row == 0 { &[] } else { separator });
                        write!(file, "{value}").expect("a vector takes any bytes");
                    }
                }
            }
            if file.len() + suffix.len() > MAX_FILE_BYTES {
                return Err(too_large_a_file());
            }
        }
        file.extend(suffix);
        Ok(file)
    }
}

impl<'a> Text<'a> {
    /// Reads the numbers that follow the first `header` bytes, if this layout can hold them.
    fn parse(file: &'a [u8], header: usize) -> Option<(Self, Series)> {
        let start = header + file[header..].iter().position(u8::is_ascii_digit)?;
        let end = file.iter().rposition(u8::is_ascii_digit)? + 1;
        let (prefix, body, suffix) = (&file[..start], &file[start..end], &file[end..]);
        let mut runs = body.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let separator = runs.clone().nth(1).unwrap_or_default();
        if [prefix, separator, suffix].iter().any(|text| text.len() > MAX_TEXT_BYTES) {
            return None;
        }
        let text = Self { prefix, separator, suffix };
        if body.iter().all(|digit| matches!(digit, b'0' | b'1')) {
            return Some((text, Series::Bits(body.iter().map(|&digit| digit == b'1').collect())));
        }
        let mut counts = Vec::new();
        while let Some(digits) = runs.next() {
            let is_padded = digits.len() > 1 && digits[0] == b'0';
            if is_padded || runs.next().is_some_and(|between| between != separator) {
                return None;
            }
            counts.push(str::from_utf8(digits).ok()?.parse::<u32>().ok()?);
        }
        if counts.iter().all(|&count| count <= 1) {
            return Some((text, Series::Bits(counts.iter().map(|&count| count == 1).collect())));
        }
        Some((text, Series::Counts(counts)))
    }
}
