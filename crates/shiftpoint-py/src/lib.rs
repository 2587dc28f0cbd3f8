//! The native module: converts arrays, releases the GIL, and maps errors.

#![expect(clippy::needless_pass_by_value, reason = "PyO3 hands arguments over by value")]

mod arrays;
mod bags;
mod calls;
mod changes;
mod confidence;
mod counters;
mod defaults;
mod density_ratio;
mod dms;
mod formats;
mod intervals;
mod keys;
mod mdl;
mod monitor;
mod regressions;
mod segmenter;
mod stream;
mod table;
mod tables;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::bags::{BagStream, bag_distances, emd_of_costs, emd_of_points, graph_features};
    #[pymodule_export]
    use crate::counters::{counter_rates, only_counts_up};
    #[pymodule_export]
    use crate::density_ratio::Ratio;
    #[pymodule_export]
    use crate::dms::{
        Selector, dms_order, dms_select, dms_test, psms_bounds, psms_compress, psms_decode,
        psms_decompress, psms_encode, psms_fit, psms_max_file_bytes,
    };
    #[pymodule_export]
    use crate::formats::{arrow_size, arrow_zones, parquet_size, parse_point};
    #[pymodule_export]
    use crate::intervals::{bursts, volatility};
    #[pymodule_export]
    use crate::tables::{column_drift, distribution_cuts, regime_labels};
    #[pymodule_export]
    use crate::{changes::Changes, mdl::metachanges, stream::Stream, table::Table};
    #[pymodule_export]
    use crate::{confidence::confidence, regressions::regressions};

    #[pymodule_export]
    use crate::{
        defaults::function_defaults,
        monitor::Monitor,
        segmenter::{Found, segment},
    };

    #[pyfunction]
    fn saved_tag(py: Python<'_>, saved: numpy::PyReadonlyArray1<'_, u8>) -> PyResult<String> {
        let saved = saved.as_slice()?;
        crate::calls::long(py, |_| shiftpoint::stream::saved_tag(saved))
    }

    #[pyfunction]
    fn instruction_set() -> String {
        shiftpoint::numeric::instruction_set()
    }
}
