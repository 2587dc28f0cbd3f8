//! The choice of instruction set, made once, at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

static LEVEL: LazyLock<Level> = LazyLock::new(|| {
    let forced = std::env::var_os("SHIFTPOINT_BASELINE").is_some_and(|value| value == "1");
    if forced { Level::baseline() } else { Level::new() }
});

#[inline]
pub(crate) fn level() -> Level {
    *LEVEL
}

/// The vector instructions in use. `SHIFTPOINT_BASELINE=1` forces the architecture's baseline.
pub fn instruction_set() -> String {
    // The CPU may offer a set that the kernels were not built for.
    let name = fearless_simd::dispatch!(level(), simd => std::any::type_name_of_val(&simd));
    name.rsplit("::").next().unwrap_or_default().to_lowercase()
}

/// Compiles an expression for each instruction set and runs the best. Whatever it calls with
/// vectors must be `#[inline(always)]`, closures included.
macro_rules! vectorized {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!($crate::numeric::level(), $simd => $body)
    };
}
pub(crate) use vectorized;
