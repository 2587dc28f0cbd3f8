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
    let mut slots: Vec<(Option<J>, Option<R>)> =
        jobs.into_iter().map(|job| (Some(job), None)).collect();
    let work = &work;
    let tasks = slots
        .iter_mut()
        .map(|(job, result)| Box::new(move || *result = job.take().map(work)) as Task<'_>);
    run(tasks.collect());
    slots.into_iter().filter_map(|(_, result)| result).collect()
}

type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Not generic, so that the code which starts threads is compiled once.
fn run(tasks: Vec<Task<'_>>) {
    let mut tasks = tasks.into_iter();
    let Some(first) = tasks.next() else { return };
    thread::scope(|scope| {
        let others: Vec<_> = tasks.map(|task| scope.spawn(task)).collect();
        first();
        for other in others {
            other.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    });
}
