//! Lossless compression of bits and counts. `docs/model-selection.md` specifies the format.

mod blocks;
mod container;
mod frequencies;
#[cfg(test)]
mod fuzz;
mod layout;
mod range;
mod series;
#[cfg(test)]
mod tests;

use container::Container;
use layout::Layout;
pub use series::Series;

use crate::{Error, Interrupt, Result};

/// The most bytes that [`compress`] takes and that [`decompress`] gives.
pub const MAX_FILE_BYTES: usize = series::MAX_BITS / 8;

/// Compresses a series.
pub fn encode(series: &Series, interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
    seal(series, Layout::Lines, interrupt)
}

/// Gives back the series of [`encode`], or the one that [`compress`] read from a file.
pub fn decode(bytes: &[u8], interrupt: &Interrupt<'_>) -> Result<Series> {
    unpack(&Container::open(bytes)?, interrupt)
}

/// Compresses any file: as the series that it spells out, or else as the bits of its bytes.
/// Returns the result, once it is seen to give the file back, and how the file was read.
pub fn compress(file: &[u8], interrupt: &Interrupt<'_>) -> Result<(Vec<u8>, String)> {
    if file.len() > MAX_FILE_BYTES {
        return Err(too_large_a_file());
    }
    let (layout, series) = Layout::recognize(file, interrupt)?;
    let (rows, noun) =
        (series.len(), if matches!(series, Series::Bits(_)) { "bits" } else { "counts" });
    let reading = format!("{rows} {noun}, {}", layout.description());
    let bytes = seal(&series, layout, interrupt)?;
    drop(series);
    match decompress(&bytes, interrupt) {
        Ok(restored) if restored == file => Ok((bytes, reading)),
        Err(Error::Interrupted) => Err(Error::Interrupted),
        _ => {
            Err(Error::Data("the file would not come back exactly; please report this bug".into()))
        }
    }
}

/// Gives back the file of [`compress`], or the series of [`encode`] as text with a value a line.
pub fn decompress(bytes: &[u8], interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
    let container = Container::open(bytes)?;
    container.layout.render(&unpack(&container, interrupt)?, interrupt)
}

fn seal(series: &Series, layout: Layout<'_>, interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
    let (kind, rows) = (series.kind(), series.len());
    kind.check_size(rows as u64)?;
    let words = blocks::encode(series, interrupt)?;
    Ok(Container { kind, rows, layout, words, values_checksum: series.checksum() }.to_bytes())
}

fn unpack(container: &Container<'_>, interrupt: &Interrupt<'_>) -> Result<Series> {
    let series = blocks::decode(container.kind, container.rows, &container.words, interrupt)?;
    ensure(series.checksum() == container.values_checksum, "its values fail their checksum")?;
    Ok(series)
}

fn damaged(detail: &str) -> Error {
    Error::Data(format!("the compressed data is damaged ({detail}); restore it from another copy"))
}

fn ensure(holds: bool, damage: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(damage)) }
}

fn too_large_a_file() -> Error {
    Error::Data(format!(
        "the uncompressed file is over the limit of {} MiB; compress it in parts, or use \
         psms.encode and psms.decode",
        MAX_FILE_BYTES >> 20
    ))
}
