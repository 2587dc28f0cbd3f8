//! The names under which versions 0.1 and 0.2 offered what is now [`crate::detect`].

/// Now [`crate::baseline`].
pub mod seasons {
    pub use crate::baseline::{Period, Periods};
}

/// Now [`crate::detect`].
pub mod segmenter {
    pub use crate::detect::{Cut, CutKind, Cycle, Detect as SegmentOptions, Segment, Segmentation};

    use super::whole::{Find, Search};
    use crate::stream::{Groups, IntoRows};
    use crate::{Interrupt, Result, Rows};

    /// [`Detect`](SegmentOptions) for evenly spaced rows, without changes of shape.
    #[derive(Debug, Clone, Copy, smart_default::SmartDefault, PartialEq)]
    pub struct Segmenter {
        /// Divides the penalty of a cut, so that more than 1 finds more changes.
        #[default(1.0)]
        pub sensitivity: f64,
        /// Tries every cut however long the series is, in quadratic time.
        pub exact: bool,
    }

    impl Segmenter {
        fn search(self) -> Search {
            let Self { sensitivity, exact } = self;
            Search {
                segmenter: SegmentOptions { sensitivity, exact, ..Default::default() },
                find: Find::Level,
            }
        }

        /// Segments one series.
        pub fn segment<'a>(
            self,
            rows: impl IntoRows<'a>,
            interrupt: &Interrupt<'_>,
        ) -> Result<Segmentation> {
            self.search().segment(rows, interrupt)
        }

        /// Segments each group of rows alone. Rows are numbered from the start of `rows`.
        pub fn segment_groups(
            self,
            rows: Rows<'_>,
            groups: Groups<'_>,
            interrupt: &Interrupt<'_>,
        ) -> Result<Segmentation> {
            self.search().segment_groups(rows, None, groups, interrupt)
        }
    }
}

/// Now [`crate::detect`].
pub mod whole {
    pub use crate::detect::Find;

    use crate::detect::{Detect, Segmentation};
    use crate::stream::{Groups, IntoRows};
    use crate::{Interrupt, Result, Rows};

    /// [`Detect`], with its `find` apart.
    #[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
    pub struct Search {
        /// All the other options.
        pub segmenter: Detect,
        /// Which changes to seek.
        pub find: Find,
    }

    impl Search {
        fn detect(&self) -> Detect {
            Detect { find: self.find, ..self.segmenter.clone() }
        }

        /// Segments one series.
        pub fn segment<'a>(
            &self,
            rows: impl IntoRows<'a>,
            interrupt: &Interrupt<'_>,
        ) -> Result<Segmentation> {
            self.detect().segment(rows, None, interrupt)
        }

        /// As [`Detect::segment_groups`].
        pub fn segment_groups(
            &self,
            rows: Rows<'_>,
            times: Option<&[f64]>,
            groups: Groups<'_>,
            interrupt: &Interrupt<'_>,
        ) -> Result<Segmentation> {
            self.detect().segment_groups(rows, times, groups, interrupt)
        }
    }
}
