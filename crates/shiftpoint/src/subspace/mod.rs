//! Methods that learn where the subsequences on each side of a row lie, and compare the two: in a
//! linear subspace, or in a cap of a kernel's feature space.

mod distance;
mod kernel_change;
mod locate;
mod one_class_svm;
mod sides;
mod smo;
mod sst;
mod subspace_id;
mod trajectory;

pub use one_class_svm::OneClassSvm;
pub use sst::Sst;
pub use subspace_id::SubspaceId;
