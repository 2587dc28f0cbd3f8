//! The list of our streaming methods, and the stream that runs whichever is chosen.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::auto::Auto;
use crate::classic::{Adwin, Bocpd, ChangeFinder, Seed};
use crate::density_ratio::{Kliep, Rulsif, Ulsif};
use crate::mdl::{Mcd, Smdl};
use crate::stream::{self, AsMethod, Method};
use crate::subspace::{OneClassSvm, Sst, SubspaceId};

macro_rules! methods {
    ($($name:ident $(<$inner:ty>)?),* $(,)?) => {
        /// A method with its options. The lower-case names are part of the saved-state format.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum Options {
            $(#[doc = concat!("See [`", stringify!($name), "`].")] $name($name $(<$inner>)?)),*
        }

        impl Options {
            /// What all methods have in common.
            pub fn method(&self) -> &dyn Method {
                match self {
                    $(Self::$name(method) => method),*
                }
            }
        }

        $(impl From<$name $(<$inner>)?> for Options {
            fn from(method: $name $(<$inner>)?) -> Self {
                Self::$name(method)
            }
        })*
    };
}

impl Default for Options {
    fn default() -> Self {
        Smdl::default().into()
    }
}

methods! {
    Adwin,
    Auto,
    Bocpd,
    ChangeFinder,
    Kliep,
    Mcd<Options>,
    OneClassSvm,
    Rulsif,
    Seed,
    Smdl,
    Sst,
    SubspaceId,
    Ulsif,
}

impl AsMethod for Options {
    fn method(&self) -> &dyn Method {
        Self::method(self)
    }
}

/// A detector on one stream: by default one of ours, chosen at run time.
///
/// See [`stream::Stream`] for all that it does.
///
/// ```
/// use shiftpoint::{Stream, classic::Adwin};
///
/// let mut stream = Stream::new(Adwin::default().into())?;
/// stream.update(&[0.0; 500])?;
///
/// let mut resumed = Stream::from_bytes(&stream.to_bytes())?;
/// assert_eq!(resumed.update(&[1.0; 500])?.changes[0].index, 500);
/// # Ok::<(), shiftpoint::Error>(())
/// ```
pub type Stream<M = Options> = stream::Stream<M>;

impl Stream {
    /// A stream with no rows yet.
    pub fn new(options: Options) -> Result<Self> {
        Self::with_method(options)
    }

    /// Carries on from [`Stream::to_bytes`], whichever of our methods wrote it.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::restore(bytes)
    }
}
