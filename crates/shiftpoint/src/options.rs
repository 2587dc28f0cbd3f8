//! The list of streaming methods.

use serde::{Deserialize, Serialize};

use crate::classic::{Adwin, Bocpd, ChangeFinder, Seed};
use crate::density_ratio::{Kliep, Rulsif, Ulsif};
use crate::mdl::{Mcd, Smdl};
use crate::stream::Method;
use crate::subspace::{OneClassSvm, Sst, SubspaceId};

macro_rules! methods {
    ($($name:ident),* $(,)?) => {
        /// A method with its options. The lower-case names are part of the saved-state format.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum Options {
            $(#[doc = concat!("See [`", stringify!($name), "`].")] $name($name)),*
        }

        impl Options {
            /// What all methods have in common.
            pub fn method(&self) -> &dyn Method {
                match self {
                    $(Self::$name(method) => method),*
                }
            }
        }

        $(impl From<$name> for Options {
            fn from(method: $name) -> Self {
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
    Bocpd,
    ChangeFinder,
    Kliep,
    Mcd,
    OneClassSvm,
    Rulsif,
    Seed,
    Smdl,
    Sst,
    SubspaceId,
    Ulsif,
}
