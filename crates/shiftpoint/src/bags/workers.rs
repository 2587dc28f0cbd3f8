//! Jobs of uneven length, shared among threads.

use std::iter::{once, repeat_n};
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::stream::parallel;
use crate::{Interrupt, Result};

/// How many threads a call may use, and what stops it.
#[derive(Clone, Copy)]
pub(super) struct Workers<'a> {
    pub limit: Option<usize>,
    pub interrupt: &'a Interrupt<'a>,
}

impl Workers<'_> {
    /// The result of each job in order, or the error of the first that fails.
    ///
    /// `worker` is called once a thread, so what it returns can own buffers. `nanoseconds` is a
    /// rough total, which never affects results.
    pub fn run<J: Send, R: Send, W: FnMut(J) -> Result<R>>(
        self,
        jobs: impl ExactSizeIterator<Item = J> + Send,
        nanoseconds: f64,
        worker: impl Fn() -> W + Sync,
    ) -> Result<Vec<R>> {
        let threads = parallel::threads_for(nanoseconds, self.limit).min(jobs.len());
        // The queue is dropped when a job fails.
        let queue = Mutex::new(Some(jobs.enumerate()));
        // Only the caller's thread can hear an interrupt, so it listens until the others hang up.
        let (working, finished) = channel::<()>();
        let others = repeat_n(working, threads.saturating_sub(1)).map(|line| (None, Some(line)));
        let done =
            parallel::map(once((Some(finished), None)).chain(others), |(finished, _line)| {
                let (mut work, mut done) = (worker(), Vec::new());
                while let Some((at, job)) =
                    queue.lock().ok().and_then(|mut jobs| jobs.as_mut()?.next())
                {
                    let outcome = self.interrupt.check().and_then(|()| work(job));
                    if outcome.is_err()
                        && let Ok(mut jobs) = queue.lock()
                    {
                        *jobs = None;
                    }
                    done.push((at, outcome));
                }
                while let Some(line) = &finished
                    && line.recv_timeout(Duration::from_millis(10))
                        == Err(RecvTimeoutError::Timeout)
                    && self.interrupt.check().is_ok()
                {}
                done
            });
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_by_key(|&(at, _)| at);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }
}
