//! Stopping a long call.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::Instant;

use crate::{Error, Result};

/// Asking may mean waiting for a lock of the caller's, such as Python's.
const POLL_MILLISECONDS: u64 = 25;

/// Lets the caller stop a long call, from any of the threads that work on it.
pub struct Interrupt<'a> {
    should_stop: &'a (dyn Fn() -> bool + Sync),
    caller: ThreadId,
    started: Instant,
    asked_at: AtomicU64,
    stopped: AtomicBool,
}

impl<'a> Interrupt<'a> {
    /// Asks `should_stop` now and then, on the current thread only.
    pub fn new(should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            should_stop,
            caller: thread::current().id(),
            started: Instant::now(),
            asked_at: AtomicU64::new(0),
            stopped: AtomicBool::new(false),
        }
    }

    /// For calls that always run to their end.
    pub fn never() -> Self {
        Self::new(&|| false)
    }

    /// Fails once the caller wants to stop. Cheap enough to call every few microseconds.
    pub fn check(&self) -> Result<()> {
        let now = self.started.elapsed().as_millis() as u64;
        let due = now >= self.asked_at.load(Relaxed) + POLL_MILLISECONDS;
        if due && thread::current().id() == self.caller {
            self.asked_at.store(now, Relaxed);
            return self.check_now();
        }
        self.outcome()
    }

    /// Asks without waiting for the next turn, as before a commit.
    pub fn check_now(&self) -> Result<()> {
        let may_ask = !self.stopped.load(Relaxed) && thread::current().id() == self.caller;
        if may_ask && (self.should_stop)() {
            self.stopped.store(true, Relaxed);
        }
        self.outcome()
    }

    fn outcome(&self) -> Result<()> {
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
