//! Jobs of uneven length, shared among threads.

use std::sync::Mutex;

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
        let done = parallel::map(0..threads, |_| {
            let (mut work, mut done) = (worker(), Vec::new());
            while let Some((at, job)) = queue.lock().ok().and_then(|mut jobs| jobs.as_mut()?.next())
            {
                let outcome = self.interrupt.check().and_then(|()| work(job));
                if outcome.is_err()
                    && let Ok(mut jobs) = queue.lock()
                {
                    *jobs = None;
                }
                done.push((at, outcome));
            }
            done
        });
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_by_key(|&(at, _)| at);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }
}
