//! The whole method: prepare, fit, describe, group, report.

use super::fit::Fit;
use super::options::{Context, NANOSECONDS_PER_VALUE};
use super::prepare::Series;
use super::shape::Waveform;
use super::{Cut, Detect, Find, Segmentation, best, describe, fit, group, joint, report, shape};
use crate::stream::parallel;
use crate::{Interrupt, Result, Rows};

/// To find `n_changes` candidates, the sensitivity is doubled up to this.
const MAX_SENSITIVITY: f64 = 100.0;

pub(super) fn segment(
    options: &Detect,
    rows: Rows<'_>,
    times: Option<&[f64]>,
    threads: Option<usize>,
    interrupt: &Interrupt<'_>,
) -> Result<Segmentation> {
    let Detect { ref tuning, sensitivity, exact, find, n_changes, .. } = *options;
    let series = Series::new(rows, times, &options.period);
    let width = (0..rows.width()).filter(|&number| series.varies(number)).count().max(1);
    let mut context = Context { tuning, sensitivity, exact, width, interrupt };
    let waveforms = shape::waveforms(&series, find, tuning);
    let mut fits = each_column(rows, threads, |number| match find {
        Find::Shape => Ok(Fit::default()),
        _ => fit::column(&series, number, waveforms[number].beat_rows(), context),
    })?;
    loop {
        let again = |number: usize| fits[number].searched_again(context);
        let own =
            (context.sensitivity != 1.0).then(|| each_column(rows, threads, again)).transpose()?;
        let cuts = cuts(own.as_ref().unwrap_or(&fits), rows, &waveforms, find, context)?;
        if n_changes.is_some_and(|count| group::count_rows(&cuts) < count)
            && 2.0 * context.sensitivity <= MAX_SENSITIVITY
        {
            context.sensitivity *= 2.0;
            continue;
        }
        fits = own.unwrap_or(fits);
        let cuts = match n_changes {
            Some(count) => {
                best::cuts(&mut fits, &group::one_for_each_row(&cuts), count, rows.len(), context)?
            }
            None => cuts,
        };
        return report::segmentation(options, &series, fits, &cuts, interrupt);
    }
}

/// The cuts of all columns, in the order of their rows.
fn cuts(
    fits: &[Fit],
    rows: Rows<'_>,
    waveforms: &[Waveform],
    find: Find,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let mut cuts = describe::cuts(fits, context.tuning);
    group::align(&mut cuts, fits, rows.len(), context.interrupt)?;
    cuts.extend(joint::faint_cuts(fits, &cuts, rows.len(), context)?);
    cuts.extend(describe::outlier_cuts(fits, context)?);
    cuts.sort_by_key(|cut| cut.index);
    shape::with_shapes(cuts, rows, waveforms, find, context)
}

fn each_column(
    rows: Rows<'_>,
    threads: Option<usize>,
    fit: impl Fn(usize) -> Result<Fit> + Sync,
) -> Result<Vec<Fit>> {
    let mut columns: Vec<_> = (0..rows.width()).collect();
    let nanoseconds = ((columns.len() - 1) * rows.len()) as f64 * NANOSECONDS_PER_VALUE;
    let threads = parallel::threads_for(nanoseconds, threads);
    let shares = parallel::share_out(&mut columns, threads, |_| 1);
    let fits = parallel::map(shares, |own| own.iter().copied().map(&fit).collect::<Vec<_>>());
    fits.into_iter().flatten().collect()
}
