//! Scoped threads. There is no pool, so a forked child has nothing to hang on.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::thread;

use crate::Result;
use crate::error::require_between;

/// A thread must have this much to do to repay its start.
const MIN_NANOSECONDS_PER_THREAD: f64 = 300e3;

/// Checks a `threads` option.
pub(crate) fn validate(threads: Option<usize>) -> Result<()> {
    threads.map_or(Ok(()), |threads| require_between("threads", threads, 1, 1024))
}

/// How many threads suit a job, within the user's limit or else the number of cores.
pub(crate) fn threads_for(nanoseconds: f64, limit: Option<usize>) -> usize {
    match (nanoseconds / MIN_NANOSECONDS_PER_THREAD) as usize {
        0 | 1 => 1,
        worthwhile => worthwhile
            .min(limit.unwrap_or_else(|| thread::available_parallelism().map_or(1, NonZero::get))),
    }
}

/// Cuts items into at most `threads` runs of about equal weight.
pub(crate) fn share_out<T>(
    items: &mut [T],
    threads: usize,
    weight: impl Fn(&T) -> usize,
) -> impl Iterator<Item = &mut [T]> {
    let share = items.iter().map(&weight).sum::<usize>() / threads + 1;
    let mut carried = 0;
    items.split_inclusive_mut(move |item| {
        carried += weight(item);
        let full = carried >= share;
        carried %= share;
        full
    })
}

/// Runs one job a thread, the first on the caller's, and returns the results in order.
pub(crate) fn map<J: Send, R: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> R + Sync,
) -> Vec<R> {
    let mut jobs = jobs.into_iter();
    let (first, work) = (jobs.next(), &work);
    thread::scope(|scope| {
        let others: Vec<_> = jobs.map(|job| scope.spawn(move || work(job))).collect();
        let joined =
            others.into_iter().map(|other| other.join().unwrap_or_else(|p| resume_unwind(p)));
        first.map(work).into_iter().chain(joined).collect()
    })
}
