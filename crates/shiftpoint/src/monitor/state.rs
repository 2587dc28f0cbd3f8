//! Saving and restoring a monitor.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::ledger::Ledger;
use super::track::Track;
use super::{Counts, Monitor, Settings, Template};
use crate::stream::{MAX_ROWS, parallel, saved};
use crate::{Error, Interrupt, Result};

const NANOSECONDS_PER_KEY: f64 = 5000.0;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Saved {
    Monitor {
        settings: Settings,
        notes: String,
        width: Option<usize>,
        counts: Counts,
        ended: bool,
        keys: Vec<SavedKey>,
    },
}

#[derive(Serialize, Deserialize)]
struct SavedKey {
    key: ByteBuf,
    newest: i64,
    ledger: Ledger,
    /// Absent if every row so far was skipped.
    detector: Option<ByteBuf>,
}

impl Monitor {
    /// The whole state, in the saved-state format, with any notes of the caller's.
    pub fn to_bytes(&self, notes: &str, interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
        let entries: Vec<_> = self.keys.all().iter().zip(&self.tracks).collect();
        let keys = map_keys(&entries, self.settings.threads, interrupt, |&(key, track)| {
            Ok(SavedKey {
                key: key.to_vec().into(),
                newest: track.newest,
                ledger: track.ledger.clone(),
                detector: (track.ledger.fed() > 0).then(|| track.detector.save().into()),
            })
        })?;
        Ok(saved::seal(&Saved::Monitor {
            settings: self.settings.clone(),
            notes: notes.into(),
            width: self.template.as_ref().map(|template| template.width),
            counts: self.counts,
            ended: self.ended,
            keys,
        }))
    }

    /// Carries on from [`Monitor::to_bytes`], and gives back the notes.
    pub fn from_bytes(bytes: &[u8], interrupt: &Interrupt<'_>) -> Result<(Self, String)> {
        let contradiction = || Error::damaged("its parts contradict each other");
        let Saved::Monitor { settings, notes, width, counts, ended, keys } = saved::open(bytes)?;
        let mut monitor = Self::new(settings).map_err(Error::damaged)?;
        if counts.rows.max(counts.skipped).max(counts.late) > MAX_ROWS || width == Some(0) {
            return Err(contradiction());
        }
        let template = width.map(|width| Template::new(monitor.settings.detector.method(), width));
        let template = template.transpose().map_err(Error::damaged)?;
        monitor.tracks = map_keys(&keys, monitor.settings.threads, interrupt, |saved| {
            let (ledger, newest) = (saved.ledger.clone(), saved.newest);
            let mut detector = template.as_ref().ok_or_else(contradiction)?.detector.clone();
            if !ledger.is_valid(counts.rows) || saved.detector.is_some() != (ledger.fed() > 0) {
                return Err(contradiction());
            }
            if let Some(state) = &saved.detector {
                detector.restore(state, ledger.fed())?;
            }
            Ok(Track { detector, ledger, newest })
        })?;
        for saved in &keys {
            monitor.keys.insert(saved.key.as_slice().into());
        }
        if monitor.keys.all().len() != keys.len() {
            return Err(contradiction());
        }
        (monitor.template, monitor.counts, monitor.ended) = (template, counts, ended);
        Ok((monitor, notes))
    }
}

fn map_keys<T: Sync, R: Send>(
    keys: &[T],
    threads: Option<usize>,
    interrupt: &Interrupt<'_>,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let threads = parallel::threads_for(keys.len() as f64 * NANOSECONDS_PER_KEY, threads);
    let shares = parallel::map(keys.chunks(keys.len() / threads + 1), |share| {
        share.iter().map(|key| interrupt.check().and_then(|()| work(key))).collect::<Vec<_>>()
    });
    shares.into_iter().flatten().collect()
}
