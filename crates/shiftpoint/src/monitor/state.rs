//! Saving and restoring a monitor.

#![expect(clippy::ref_option_ref, reason = "serde's derive takes each field by reference")]

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::timeline::{SavedTimeline, TimeScale, Timeline};
use super::track::{Engine, HeldRow, Track};
use super::{Counts, Monitor, Settings, Template};
use crate::baseline::counter::Counter;
use crate::stream::{Domain, MAX_ROWS, parallel, saved};
use crate::{Error, Interrupt, Result, Rows};

const NANOSECONDS_PER_KEY: f64 = 5000.0;
/// Keys are written in blocks that stay in the cache, since fresh memory costs more than encoding.
const KEYS_PER_BLOCK: usize = 512;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Saved<'a> {
    Monitor {
        settings: Settings,
        notes: String,
        width: Option<usize>,
        counts: Counts,
        #[serde(default)]
        mistimed: u64,
        #[serde(default)]
        expired_at: Option<u64>,
        ended: bool,
        /// Last, so that they can be written one after another.
        #[serde(borrow)]
        keys: Vec<SavedKey<'a>>,
    },
}

#[derive(Serialize, Deserialize)]
struct SavedKey<'a> {
    #[serde(with = "serde_bytes")]
    key: &'a [u8],
    newest: i64,
    ledger: Cow<'a, Ledger>,
    /// Absent if every row so far was skipped.
    #[serde(borrow, with = "serde_bytes")]
    detector: Option<&'a [u8]>,
    /// The timeline, the last row and `ahead_since`. Version 0.1 saved none.
    #[serde(default)]
    timing: Option<(SavedTimeline, u64, Option<i64>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    held: Option<Box<HeldRow>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    counters: Cow<'a, [Counter]>,
}

impl Monitor {
    /// The whole state, in the saved-state format, with any notes of the caller's.
    pub fn to_bytes(&self, notes: &str, interrupt: &Interrupt<'_>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut append = |part: &[u8]| {
            bytes.extend_from_slice(part);
            Ok(())
        };
        self.write(notes, &mut append, interrupt)?;
        Ok(bytes)
    }

    /// Hands over the bytes of [`Monitor::to_bytes`] in parts, and never holds them all.
    pub fn write(
        &self,
        notes: &str,
        out: &mut dyn FnMut(&[u8]) -> Result<()>,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let head = Saved::Monitor {
            settings: self.settings.clone(),
            notes: notes.into(),
            width: self.template.as_ref().map(|template| template.width),
            counts: self.counts,
            mistimed: self.mistimed,
            expired_at: self.expired_at,
            ended: self.ended,
            keys: Vec::new(),
        };
        let mut writer = saved::ListWriter::begin(&head, self.tracks.len() as u32, out)?;
        let mut blocks = vec![Vec::new(); self.threads_for(self.tracks.len())];
        for start in (0..self.tracks.len()).step_by(KEYS_PER_BLOCK * blocks.len()) {
            interrupt.check()?;
            parallel::map((start..).step_by(KEYS_PER_BLOCK).zip(&mut blocks), |(start, block)| {
                block.clear();
                for slot in start..self.tracks.len().min(start + KEYS_PER_BLOCK) {
                    self.tracks[slot].save(&self.keys.all()[slot], block);
                }
            });
            blocks.iter().try_for_each(|block| writer.write(block))?;
        }
        writer.finish()
    }

    /// Carries on from [`Monitor::to_bytes`], and gives back the notes.
    pub fn from_bytes(bytes: &[u8], interrupt: &Interrupt<'_>) -> Result<(Self, String)> {
        let (mut monitor, notes) = Self::from_bytes_lazily(bytes, interrupt)?;
        monitor.resume_all(interrupt)?;
        Ok((monitor, notes))
    }

    /// As [`Monitor::from_bytes`], but a key's detector is restored only when it is needed.
    ///
    /// So a state that is wrong in spite of its checksum may be refused only by a later call.
    /// [`Monitor::flush`] and [`Monitor::expire`] cannot refuse it; [`Monitor::resume_all`] does.
    pub fn from_bytes_lazily(bytes: &[u8], interrupt: &Interrupt<'_>) -> Result<(Self, String)> {
        let Saved::Monitor {
            settings,
            notes,
            width,
            counts,
            mistimed,
            expired_at,
            ended,
            mut keys,
        } = saved::open(bytes)?;
        let mut monitor = Self::new(settings).map_err(Error::damaged)?;
        let largest = counts.rows.max(counts.skipped).max(counts.late).max(mistimed);
        for saved in &keys {
            monitor.keys.insert(saved.key.into());
        }
        if largest > MAX_ROWS || width == Some(0) || monitor.key_count() != keys.len() {
            return Err(contradiction());
        }
        let method = monitor.settings.detector.method();
        let template = width.map(|width| Template::new(method, width));
        let (template, domain) = (template.transpose().map_err(Error::damaged)?, method.domain());
        let share = keys.len() / monitor.threads_for(keys.len()) + 1;
        let shares = parallel::map(keys.chunks_mut(share), |share| {
            let mut tracks = Vec::with_capacity(share.len());
            for saved in share {
                interrupt.check()?;
                let template = template.as_ref().ok_or_else(contradiction)?;
                tracks.push(Track::restore(saved, template, domain, counts.rows)?);
            }
            Ok(tracks)
        });
        let mut shares = shares.into_iter();
        monitor.tracks = shares.next().unwrap_or(Ok(Vec::new()))?;
        for tracks in shares {
            monitor.tracks.append(&mut tracks?);
        }
        (monitor.template, monitor.counts, monitor.ended) = (template, counts, ended);
        (monitor.mistimed, monitor.expired_at) = (mistimed, expired_at);
        Ok((monitor, notes))
    }

    /// Restores the detectors that [`Monitor::from_bytes_lazily`] left for later.
    pub fn resume_all(&mut self, interrupt: &Interrupt<'_>) -> Result<()> {
        let Some(template) = &self.template else { return Ok(()) };
        template.resume(&mut self.tracks.iter_mut(), self.settings.threads, interrupt)
    }

    fn threads_for(&self, keys: usize) -> usize {
        parallel::threads_for(keys as f64 * NANOSECONDS_PER_KEY, self.settings.threads)
    }
}

impl Template {
    /// Restores those of the detectors that are still saved bytes.
    pub(super) fn resume(
        &self,
        tracks: &mut dyn Iterator<Item = &mut Track>,
        threads: Option<usize>,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let mut saved: Vec<_> =
            tracks.filter(|track| matches!(track.detector, Engine::Saved(_))).collect();
        let threads = parallel::threads_for(saved.len() as f64 * NANOSECONDS_PER_KEY, threads);
        let share = saved.len() / threads + 1;
        let outcomes = parallel::map(saved.chunks_mut(share), |share| {
            for track in share {
                interrupt.check()?;
                let mut detector = self.detector.clone();
                if let Engine::Saved(state) = &track.detector {
                    detector.restore(state, track.ledger.fed())?;
                }
                track.detector = Engine::Running(detector);
            }
            Ok(())
        });
        outcomes.into_iter().collect()
    }
}

impl Track {
    fn save(&self, key: &[u8], out: &mut Vec<u8>) {
        let detector = (self.ledger.fed() > 0).then(|| match &self.detector {
            Engine::Running(detector) => Cow::Owned(detector.save()),
            Engine::Saved(state) => Cow::Borrowed(&**state),
        });
        let saved = SavedKey {
            key,
            newest: self.timeline.newest,
            ledger: Cow::Borrowed(&self.ledger),
            detector: detector.as_deref(),
            timing: Some((self.timeline.save(), self.last_row, self.ahead_since)),
            held: self.held.clone(),
            counters: Cow::Borrowed(&self.counters),
        };
        saved::encode_into(&saved, out);
    }

    /// `rows` is what the whole monitor has had.
    fn restore(
        saved: &mut SavedKey<'_>,
        template: &Template,
        domain: Domain,
        rows: u64,
    ) -> Result<Self> {
        let mut track = Self::new(match saved.detector {
            Some(state) => Engine::Saved(state.into()),
            None => Engine::Running(template.detector.clone()),
        });
        (track.ledger, track.held) = (std::mem::take(saved.ledger.to_mut()), saved.held.take());
        track.counters = saved.counters.as_ref().into();
        if !track.ledger.is_valid(rows) || saved.detector.is_some() != (track.ledger.fed() > 0) {
            return Err(contradiction());
        }
        if let Some((timeline, last_row, ahead_since)) = saved.timing {
            track.timeline = Timeline::restore(saved.newest, timeline);
            (track.last_row, track.ahead_since) = (last_row, ahead_since);
        } else {
            track.timeline.newest = saved.newest;
            track.infer_timeline(TimeScale::Ticks);
        }
        let fits = |held: &HeldRow| {
            held.values.len() == template.width
                && held.untimed <= rows
                && domain.check_finite(Rows::row(&held.values)).is_ok()
        };
        let is_valid = track.held.is_some() == track.timeline.held.is_some()
            && track.held.as_deref().is_none_or(fits);
        if is_valid { Ok(track) } else { Err(contradiction()) }
    }

    /// Works out from its last times what version 0.1 did not save.
    pub(super) fn infer_timeline(&mut self, scale: TimeScale) {
        if self.last_row == 0
            && self.held.is_none()
            && let Some(last_fed) = self.ledger.times().last()
        {
            let skipped = (last_fed < self.timeline.newest).then_some(self.timeline.newest);
            let times = self.ledger.times().chain(skipped);
            self.timeline = Timeline::from_times(times, self.ledger.fed(), scale);
        }
    }
}

fn contradiction() -> Error {
    Error::damaged("its parts contradict each other")
}
