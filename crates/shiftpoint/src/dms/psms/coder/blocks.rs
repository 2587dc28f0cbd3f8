//! The range coder's stream: for each block its grid, then each segment and its values.

use super::frequencies::Frequencies;
use super::range::{Reader, Writer};
use super::series::Kind;
use super::{Series, ensure};
use crate::dms::psms::fit::MAX_GRID;
use crate::dms::psms::{Family, Psms};
use crate::{Interrupt, Result};

/// Each block is fitted alone, so the time is linear in the rows.
pub(super) const BLOCK: usize = 1 << 20;

/// The parameters that a block's segments choose from.
struct Grid {
    size: u32,
    /// The least and the greatest mean, for counts.
    means: Option<(u32, u32)>,
}

impl Grid {
    fn frequencies(&self, state: u32) -> Frequencies {
        let position = f64::from(state) / f64::from(self.size - 1);
        match self.means {
            Some((low, high)) => Frequencies::poisson(position, low, high),
            None => Frequencies::bernoulli(position),
        }
    }

    fn write(&self, writer: &mut Writer) {
        writer.number(self.size);
        if let Some((low, high)) = self.means {
            writer.number(low);
            writer.number(high);
        }
    }

    fn read(kind: Kind, reader: &mut Reader<'_>) -> Result<Self> {
        let size = reader.number()?;
        let means = match kind {
            Kind::Bits => None,
            Kind::Counts => Some((reader.number()?, reader.number()?)),
        };
        let rises = means.is_none_or(|(low, high)| low <= high);
        ensure(rises && (2..=MAX_GRID).contains(&(size as usize)), "its grid is impossible")?;
        Ok(Self { size, means })
    }
}

pub(super) fn encode(series: &Series, interrupt: &Interrupt<'_>) -> Result<Vec<u32>> {
    let family = if series.kind() == Kind::Bits { Family::Bernoulli } else { Family::Poisson };
    let mut writer = Writer::default();
    for block in series.chunks(BLOCK) {
        let numbers: Vec<f64> = block.iter().map(|&value| value.into()).collect();
        let fit = Psms { family, ..Psms::default() }.fit(&numbers, interrupt)?;
        let ends = (fit.grid[0] as u32, fit.grid[fit.grid.len() - 1] as u32);
        let means = (family == Family::Poisson).then_some(ends);
        let grid = Grid { size: fit.grid.len() as u32, means };
        grid.write(&mut writer);
        writer.number(fit.points.len() as u32);
        let mut left = block.len() as u32;
        for (values, state) in fit.segments(&block) {
            interrupt.check()?;
            let rows = values.len() as u32;
            if rows < left {
                writer.uniform(rows - 1, left - 1);
            }
            left -= rows;
            writer.uniform(state as u32, grid.size);
            let frequencies = grid.frequencies(state as u32);
            for &value in values {
                frequencies.write(value, &mut writer);
            }
        }
    }
    Ok(writer.finish())
}

/// The series grows only as its rows are read, whatever `rows` claims.
pub(super) fn decode(
    kind: Kind,
    rows: usize,
    words: &[u32],
    interrupt: &Interrupt<'_>,
) -> Result<Series> {
    let mut series = Series::empty(kind);
    if rows == 0 {
        ensure(words.is_empty(), "it goes on past its last row")?;
        return Ok(series);
    }
    let (mut reader, mut values) = (Reader::new(words)?, Vec::new());
    while series.len() < rows {
        let mut left = BLOCK.min(rows - series.len()) as u32;
        let grid = Grid::read(kind, &mut reader)?;
        for later in (0..=reader.number()?).rev() {
            interrupt.check()?;
            ensure(later < left, "it has more segments than rows")?;
            let length = if later == 0 { left } else { reader.uniform(left - 1)? + 1 };
            left -= length;
            let frequencies = grid.frequencies(reader.uniform(grid.size)?);
            values.clear();
            for _ in 0..length {
                values.push(frequencies.read(&mut reader)?);
            }
            series.extend(&values);
        }
    }
    reader.finish()?;
    Ok(series)
}
