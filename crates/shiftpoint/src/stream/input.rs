//! What the public functions take as data: slices, and `ndarray` views in any memory order.

use std::borrow::Cow;

use ndarray::{ArrayBase, ArrayView1, ArrayView2, AsArray, Axis, Data, Ix1, Ix2};

use super::Rows;
use crate::Result;

/// A batch of rows. A slice or a one-dimensional array is a single column.
///
/// Contiguous data, in C or Fortran order, is read where it lies. Any other view is copied once.
///
/// ```
/// use ndarray::{array, s};
/// use shiftpoint::IntoRows;
///
/// let table = array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
/// let backwards = table.slice(s![..;-2, ..]).into_rows()?;
/// assert!(backwards.rows().values(1).eq([6.0, 2.0]));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
pub trait IntoRows<'a> {
    /// Fails if there are no columns.
    fn into_rows(self) -> Result<CowRows<'a>>;
}

/// Rows that are borrowed, or else copied from a view with gaps.
#[derive(Debug, Clone)]
pub struct CowRows<'a>(Storage<'a>);

#[derive(Debug, Clone)]
enum Storage<'a> {
    Borrowed(Rows<'a>),
    /// Row after row, with at least one column.
    Owned {
        values: Vec<f64>,
        width: usize,
    },
}

impl CowRows<'_> {
    /// The rows.
    #[expect(clippy::missing_panics_doc, reason = "the shape was checked before the copy was kept")]
    pub fn rows(&self) -> Rows<'_> {
        match &self.0 {
            Storage::Borrowed(rows) => *rows,
            Storage::Owned { values, width } => {
                Rows::row_major(values, *width).expect("a copy has whole rows")
            }
        }
    }
}

impl<'a> IntoRows<'a> for Rows<'a> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        Ok(CowRows(Storage::Borrowed(self)))
    }
}

impl<'a> IntoRows<'a> for ArrayView2<'a, f64> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        let width = self.ncols();
        if let Some(values) = self.to_slice() {
            return Rows::row_major(values, width)?.into_rows();
        }
        if let Some(values) = self.reversed_axes().to_slice() {
            return Rows::column_major(values, width)?.into_rows();
        }
        let values: Vec<f64> = self.iter().copied().collect();
        Rows::row_major(&values, width)?;
        Ok(CowRows(Storage::Owned { values, width }))
    }
}

impl<'a> IntoRows<'a> for ArrayView1<'a, f64> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        self.insert_axis(Axis(1)).into_rows()
    }
}

impl<'a, S: Data<Elem = f64>> IntoRows<'a> for &'a ArrayBase<S, Ix2> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        self.view().into_rows()
    }
}

impl<'a, S: Data<Elem = f64>> IntoRows<'a> for &'a ArrayBase<S, Ix1> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        self.view().into_rows()
    }
}

impl<'a> IntoRows<'a> for &'a Vec<f64> {
    fn into_rows(self) -> Result<CowRows<'a>> {
        self.as_slice().into_rows()
    }
}

impl<'a, const N: usize> IntoRows<'a> for &'a [f64; N] {
    fn into_rows(self) -> Result<CowRows<'a>> {
        self.as_slice().into_rows()
    }
}

impl<'a> IntoRows<'a> for &'a [f64] {
    fn into_rows(self) -> Result<CowRows<'a>> {
        Rows::column(self).into_rows()
    }
}

/// A single series as a slice, copied only if it has gaps.
pub(crate) fn into_series<'a>(series: impl AsArray<'a, f64>) -> Cow<'a, [f64]> {
    let view: ArrayView1<'a, f64> = series.into();
    view.to_slice().map_or_else(|| view.to_vec().into(), Cow::Borrowed)
}

/// Lends each of several batches as rows.
pub(crate) fn with_bags<'a, T>(
    bags: &[impl IntoRows<'a> + Copy],
    work: impl FnOnce(&[Rows<'_>]) -> Result<T>,
) -> Result<T> {
    let bags = bags.iter().map(|bag| bag.into_rows()).collect::<Result<Vec<_>>>()?;
    work(&bags.iter().map(CowRows::rows).collect::<Vec<_>>())
}
