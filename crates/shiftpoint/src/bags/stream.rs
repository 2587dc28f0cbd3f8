//! One stream of bags through the detector.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alarms::Alarms;
use super::bootstrap::{Bootstrap, Estimate};
use super::distance::{check_bags, pair_cost};
use super::signature::Signature;
use super::{BagDetector, Emd, Verdict};
use crate::stream::{IntoRows, MAX_ROWS, saved, with_bags};
use crate::{Change, Error, Interrupt, Result, Rows};

/// A long batch is taken so many bags at a time, which bounds the signatures in memory.
const BAGS_PER_CHUNK: usize = 128;

/// What a batch of bags settled.
#[derive(Debug, Clone, PartialEq)]
pub struct BagUpdate {
    /// The bag that the first verdict belongs to.
    pub offset: u64,
    /// Over all updates and the flush, one for each bag.
    pub verdicts: Vec<Verdict>,
    /// In the order of their indices. Their details are [`Verdict::FIELDS`].
    pub changes: Vec<Change>,
}

/// The detector on one stream of bags. A call that fails leaves it as it was.
#[derive(Clone)]
pub struct BagStream {
    options: BagDetector,
    /// Drawn when the first bags arrive.
    bootstrap: Option<Arc<Bootstrap>>,
    state: State,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    width: Option<usize>,
    bags_seen: u64,
    ended: bool,
    /// The bags that the next window will need. A copy of the state shares them.
    recent: Vec<Arc<Entry>>,
    alarms: Alarms,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    signature: Signature,
    /// The logarithms of its distances to the bags that it shares a window with, oldest first.
    log_distances: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Saved {
    Bags { options: BagDetector, state: State },
}

impl BagStream {
    /// A stream with no bags yet.
    pub fn new(options: BagDetector) -> Result<Self> {
        options.validate()?;
        Ok(Self { options, bootstrap: None, state: State::default() })
    }

    /// The options that it was made with.
    pub fn options(&self) -> &BagDetector {
        &self.options
    }

    /// How many bags it has taken.
    pub fn bags_seen(&self) -> u64 {
        self.state.bags_seen
    }

    /// Forgets all bags.
    pub fn reset(&mut self) {
        self.state = State::default();
    }

    /// Takes a batch of bags.
    pub fn update<'a>(
        &mut self,
        bags: &[impl IntoRows<'a> + Copy],
        interrupt: &Interrupt<'_>,
    ) -> Result<BagUpdate> {
        with_bags(bags, |bags| self.feed(bags, interrupt))
    }

    fn feed(&mut self, bags: &[Rows<'_>], interrupt: &Interrupt<'_>) -> Result<BagUpdate> {
        if self.state.ended {
            return Err(Error::Ended);
        }
        check_bags(bags, self.state.width)?;
        let bootstrap = match &self.bootstrap {
            Some(drawn) => drawn,
            None => self.bootstrap.insert(Arc::new(Bootstrap::new(&self.options, interrupt)?)),
        };
        let (options, mut state) = (&self.options, self.state.clone());
        let mut update = BagUpdate {
            offset: self.state.judged(options),
            verdicts: Vec::new(),
            changes: Vec::new(),
        };
        for chunk in bags.chunks(BAGS_PER_CHUNK) {
            state.append(chunk, options, interrupt)?;
            let estimates = state.estimates(options, bootstrap, interrupt)?;
            let (judged, first) =
                (state.judged(options), state.judged(options) - estimates.len() as u64);
            update.verdicts.resize((first - update.offset) as usize, Verdict::UNDEFINED);
            for (index, estimate) in (first..judged).zip(estimates) {
                let (verdict, change) = state.alarms.judge(index, estimate, options.test);
                update.verdicts.push(verdict);
                update.changes.extend(change);
            }
            state.recent.drain(..state.recent.len().saturating_sub(options.span() - 1));
        }
        interrupt.check_now()?;
        self.state = state;
        Ok(update)
    }

    /// Ends the stream and settles the rest. A second call finds nothing left.
    pub fn flush(&mut self) -> BagUpdate {
        let state = &mut self.state;
        let offset = if state.ended { state.bags_seen } else { state.judged(&self.options) };
        let changes = state.alarms.settle(state.bags_seen.saturating_sub(1)).into_iter().collect();
        state.ended = true;
        let verdicts = vec![Verdict::UNDEFINED; (state.bags_seen - offset) as usize];
        BagUpdate { offset, verdicts, changes }
    }

    /// The whole state, in the saved-state format.
    pub fn to_bytes(&self) -> Vec<u8> {
        saved::seal(&Saved::Bags { options: self.options.clone(), state: self.state.clone() })
    }

    /// Carries on from [`BagStream::to_bytes`], with the same bits as an unbroken run.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let Saved::Bags { options, state } = saved::open(bytes)?;
        let stream = Self::new(options).map_err(Error::damaged)?;
        if !state.is_valid(&stream.options) {
            return Err(Error::damaged("its parts contradict each other"));
        }
        Ok(Self { state, ..stream })
    }
}

impl State {
    /// How many bags have their verdict.
    fn judged(&self, options: &BagDetector) -> u64 {
        self.bags_seen.saturating_sub(options.test as u64 - 1)
    }

    /// Appends checked bags, with their distances to the bags before them.
    fn append(
        &mut self,
        bags: &[Rows<'_>],
        options: &BagDetector,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let (distance, reach) = (&options.distance, options.span() - 1);
        let new = distance.signatures(bags, interrupt)?;
        let all: Vec<_> = self.recent.iter().map(|entry| &entry.signature).chain(&new).collect();
        let places = self.recent.len()..all.len();
        let pairs: Vec<_> = (places.clone())
            .flat_map(|at| (at.saturating_sub(reach)..at).map(move |earlier| (earlier, at)))
            .collect();
        let nanoseconds = new.iter().map(pair_cost).sum::<f64>() * reach as f64;
        let logs = distance.workers(interrupt).run(pairs.into_iter(), nanoseconds, || {
            let (mut emd, all) = (Emd::new(distance.normalize), &all);
            move |(a, b): (usize, usize)| {
                emd.between(all[a], all[b], distance.metric, interrupt).map(libm::log)
            }
        })?;
        let mut logs = logs.into_iter();
        self.recent.extend(places.zip(new).map(|(at, signature)| {
            Arc::new(Entry {
                signature,
                log_distances: logs.by_ref().take(at.min(reach)).collect(),
            })
        }));
        self.width = bags.first().map(Rows::width);
        self.bags_seen += bags.len() as u64;
        Ok(())
    }

    /// The estimate of each full window among the recent bags.
    fn estimates(
        &self,
        options: &BagDetector,
        bootstrap: &Bootstrap,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Estimate>> {
        let windows = self.recent.windows(options.span());
        let nanoseconds =
            (windows.len() * options.draws) as f64 * (options.span() as f64).powi(2) / 8.0;
        options.distance.workers(interrupt).run(windows, nanoseconds, || {
            let mut logs = Vec::new();
            move |window: &[Arc<Entry>]| {
                logs.clear();
                for (earlier, entry) in window.iter().enumerate() {
                    logs.extend(&entry.log_distances[entry.log_distances.len() - earlier..]);
                }
                bootstrap.estimate(&mut logs, interrupt)
            }
        })
    }

    fn is_valid(&self, options: &BagDetector) -> bool {
        let reach = options.span() as u64 - 1;
        let kept = self.bags_seen.saturating_sub(reach)..self.bags_seen;
        let is_log = |log: &f64| *log == f64::NEG_INFINITY || log.abs() < 750.0;
        self.bags_seen <= MAX_ROWS
            && self.width.map_or(self.bags_seen == 0, |width| width > 0 && self.bags_seen > 0)
            && self.recent.len() as u64 == kept.end - kept.start
            && kept.zip(&self.recent).all(|(index, entry)| {
                entry.signature.is_valid(self.width.unwrap_or_default())
                    && entry.log_distances.len() as u64 == index.min(reach)
                    && entry.log_distances.iter().all(is_log)
            })
            && self.alarms.is_valid(options.reference as u64..self.judged(options), options.test)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contradictions_behind_a_good_checksum_are_refused() -> Result<()> {
        let values: Vec<f64> = (0..60).map(|value| f64::from(value * value % 17)).collect();
        let mut stream = BagStream::new(BagDetector::default())?;
        stream
            .update(&values.chunks(3).map(Rows::column).collect::<Vec<_>>(), &Interrupt::never())?;
        BagStream::from_bytes(&stream.to_bytes())?;

        let entry = |points: &[f64], weights: &[f64], log_distances: &[f64]| {
            let signature = Signature { points: points.into(), weights: weights.into() };
            Arc::new(Entry { signature, log_distances: log_distances.into() })
        };
        let forgeries: [&dyn Fn(&mut State); 11] = [
            &|state| state.width = Some(2),
            &|state| state.width = None,
            &|state| state.bags_seen = 12,
            &|state| state.bags_seen = u64::MAX,
            &|state| state.alarms = Alarms::default(),
            &|state| state.recent.truncate(3),
            &|state| state.recent[0] = entry(&[], &[], &[0.0; 9]),
            &|state| state.recent[0] = entry(&[1.0], &[0.0], &[0.0; 9]),
            &|state| state.recent[0] = entry(&[f64::NAN], &[1.0], &[0.0; 9]),
            &|state| state.recent[0] = entry(&[1.0], &[1.0], &[f64::NAN; 9]),
            &|state| state.recent[8] = entry(&[1.0], &[1.0], &[0.0; 2]),
        ];
        for forge in forgeries {
            let mut forged = stream.clone();
            forge(&mut forged.state);
            assert!(matches!(BagStream::from_bytes(&forged.to_bytes()), Err(Error::Saved(_))));
        }
        Ok(())
    }
}
