//! The native module: converts arrays, releases the GIL, and maps errors.

#![expect(clippy::needless_pass_by_value, reason = "PyO3 hands arguments over by value")]

mod arrays;
mod calls;
mod changes;
mod intervals;
mod mdl;
mod segmenter;
mod stream;
mod table;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::intervals::{bursts, volatility};
    #[pymodule_export]
    use crate::{changes::Changes, mdl::metachanges, stream::Stream, table::Table};

    #[pymodule_export]
    use crate::segmenter::segment;

    #[pyfunction]
    fn instruction_set() -> String {
        shiftpoint::numeric::instruction_set()
    }
}
