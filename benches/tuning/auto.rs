//! One column of `Auto` as a C library whose constants can be set. `auto.py` fills in `auto/`.
#![allow(dead_code, non_upper_case_globals, unused_imports)]

mod libm {
    pub const exp: fn(f64) -> f64 = f64::exp;
    pub const log: fn(f64) -> f64 = f64::ln;
    pub const pow: fn(f64, f64) -> f64 = f64::powf;
}

mod numeric {
    pub const min: fn(f64, f64) -> f64 = f64::min;
    pub const max: fn(f64, f64) -> f64 = f64::max;
}

mod stream {
    pub const NO_TIME: i64 = i64::MIN;
}

mod seasons {
    #[derive(Clone, Copy, PartialEq)]
    pub enum Period {
        Rows(f64),
        Seconds(f64),
    }

    pub enum Periods {
        Auto,
        Given(Vec<Period>),
    }

    impl Periods {
        pub const MAX_COUNT: usize = 8;
    }
}

mod auto;

use std::slice::{from_raw_parts, from_raw_parts_mut};

use auto::{column::Column, cycles::Cycles, evidence::Rules};

static mut CONSTANTS: *const f64 = std::ptr::null();

fn constant(at: usize) -> f64 {
    // SAFETY: `run` points it at a value for each constant, before any is read.
    unsafe { *CONSTANTS.add(at) }
}

/// A planted step is followed for so many rows, on a copy of the column.
const FOLLOWED: usize = 400;

/// Writes a record for each change: the row of the planted step or else -1, index, detected_at,
/// kind and size. `steps` holds the size of a step to plant at each row, or 0.
#[unsafe(no_mangle)]
unsafe extern "C" fn run(
    constants: *const f64,
    values: *const f64,
    clock: *const i64,
    steps: *const f64,
    len: usize,
    records: *mut [f64; 5],
) -> usize {
    // SAFETY: `auto.py` passes arrays of `len` items, or a null clock, from one thread.
    let (values, steps, records, clock) = unsafe {
        CONSTANTS = constants;
        let clock = (!clock.is_null()).then(|| from_raw_parts(clock, len));
        (from_raw_parts(values, len), from_raw_parts(steps, len), from_raw_parts_mut(records, len), clock)
    };
    let (mut count, rules) = (0, Rules { caution: 1.0, min_rows: 2 });
    let mut push = |column: &mut Column, row: usize, planted: Option<usize>| {
        let (value, before) = (values[row] + planted.map_or(0.0, |at| steps[at]), count);
        column.push(value, clock.map(|clock| clock[row]), rules, |found| {
            let (planted, kind) = (planted.map_or(-1.0, |at| at as f64), found.kind as u8);
            records[count] = [planted, found.index as f64, row as f64, kind.into(), found.after - found.before];
            count += 1;
        });
        count > before
    };
    let mut column = Column::new(Cycles::new(&seasons::Periods::Auto, clock.is_some()));
    for row in 0..len {
        if steps[row] != 0.0 {
            let (mut copy, mut changes) = (column.clone(), 0);
            for later in row..len.min(row + FOLLOWED) {
                changes += usize::from(push(&mut copy, later, Some(row)));
                if changes == 2 {
                    break;
                }
            }
        }
        push(&mut column, row, None);
    }
    count
}
