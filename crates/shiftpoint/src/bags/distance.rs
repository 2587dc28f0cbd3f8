//! From bags to the distances between them.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::emd::require_finite_points;
use super::kmeans::means;
use super::kmedoids::medoids;
use super::signature::{Signature, columns_of};
use super::simplex::require_room;
use super::workers::Workers;
use super::{Emd, Metric};
use crate::error::{require, require_between, require_memory, require_positive};
use crate::numeric::saturate;
use crate::stream::{IntoRows, parallel, with_bags};
use crate::{Error, Interrupt, Result, Rows};

const DEFAULT_CLUSTERS: usize = 8;
const MAX_CLUSTERS: usize = 4096;

/// How a bag is cut down to its signature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Summary {
    /// Whole where the closed form applies and `clusters` is not given; k-means otherwise.
    Auto,
    /// The means of clusters.
    KMeans,
    /// The most central rows of clusters.
    KMedoids,
    /// The centres of bins.
    Histogram,
    /// Every row.
    Whole,
}

/// The earth mover's distance between the signatures of bags.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BagDistance {
    /// How a bag is cut down.
    #[default(Summary::Auto)]
    pub signature: Summary,
    /// The clusters of a bag (K), or the bins across each of its columns; 8 if not given.
    pub clusters: Option<usize>,
    /// The width of a histogram's bins, in place of `clusters`.
    pub bin_width: Option<f64>,
    /// The distance between two points.
    #[default(Metric::Euclidean)]
    pub metric: Metric,
    /// Whether bags count as distributions. If not, the smaller is matched to part of the larger.
    #[default(true)]
    pub normalize: bool,
    /// Seeds the clustering. Every bag gets the same seed, so equal bags get equal signatures.
    pub seed: u64,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

impl BagDistance {
    /// The distances between all pairs of bags, row after row.
    pub fn matrix<'a>(
        &self,
        bags: &[impl IntoRows<'a> + Copy],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<f64>> {
        with_bags(bags, |bags| self.matrix_of_rows(bags, interrupt))
    }

    fn matrix_of_rows(&self, bags: &[Rows<'_>], interrupt: &Interrupt<'_>) -> Result<Vec<f64>> {
        self.validate()?;
        let count = bags.len();
        require_memory((count as f64).powi(2), "use fewer bags")?;
        check_bags(bags, None)?;
        let signatures = self.signatures(bags, interrupt)?;
        let mut matrix = vec![0.0; count * count];
        let nanoseconds = signatures.iter().map(pair_cost).sum::<f64>() * count as f64 / 2.0;
        let rows = matrix.chunks_exact_mut(count.max(1)).enumerate().rev();
        self.workers(interrupt).run(rows, nanoseconds, || {
            let (mut emd, signatures) = (Emd::new(self.normalize), &signatures);
            move |(at, row): (usize, &mut [f64])| {
                for (distance, earlier) in row.iter_mut().zip(&signatures[..at]) {
                    interrupt.check()?;
                    *distance = emd.between(earlier, &signatures[at], self.metric, interrupt)?;
                }
                Ok(())
            }
        })?;
        for row in 0..count {
            (0..row).for_each(|column| matrix[column * count + row] = matrix[row * count + column]);
        }
        Ok(matrix)
    }

    pub(super) fn validate(&self) -> Result<()> {
        require_positive("bin_width", self.bin_width)?;
        require(self.bin_width.is_none() || self.signature == Summary::Histogram, || {
            "bin_width belongs to the histogram signature; choose that, or leave it out".into()
        })?;
        if let Some(clusters) = self.clusters {
            require_between("clusters", clusters, 1, MAX_CLUSTERS)?;
            require(self.signature != Summary::Whole, || {
                "the whole signature keeps every row; leave clusters out".into()
            })?;
            require(self.bin_width.is_none(), || {
                "clusters and bin_width both set the bins; give one of the two".into()
            })?;
        }
        parallel::validate(self.threads)
    }

    pub(super) fn workers<'a>(&self, interrupt: &'a Interrupt<'a>) -> Workers<'a> {
        Workers { limit: self.threads, interrupt }
    }

    /// The signatures of checked bags.
    pub(super) fn signatures(
        &self,
        bags: &[Rows<'_>],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Signature>> {
        let values: usize = bags.iter().map(|bag| bag.len() * bag.width()).sum();
        let worker = || |&bag| self.signature(bag, interrupt);
        self.workers(interrupt).run(bags.iter(), 25.0 * values as f64, worker)
    }

    fn signature(&self, bag: Rows<'_>, interrupt: &Interrupt<'_>) -> Result<Signature> {
        let (rows, columns) = (bag.len(), columns_of(bag, saturate));
        let count = self.clusters.unwrap_or(DEFAULT_CLUSTERS);
        let closed_form = bag.width() == 1 && self.normalize;
        let signature = match (self.signature, self.bin_width) {
            (Summary::Histogram, Some(width)) => Signature::fixed_bins(columns, rows, width),
            (Summary::Histogram, None) => Signature::spanning_bins(columns, rows, count),
            (Summary::Whole, _) => Signature::whole(columns, rows),
            (Summary::Auto, _) if closed_form && self.clusters.is_none() => {
                Signature::whole(columns, rows)
            }
            _ if rows <= count => Signature::whole(columns, rows),
            (Summary::KMedoids, _) => {
                medoids(&columns, rows, (count, self.seed, self.metric), interrupt)?
            }
            (Summary::Auto | Summary::KMeans, _) => {
                means(&columns, rows, count, self.seed, interrupt)?
            }
        };
        // Refused now, it cannot block the bags that follow it.
        if !closed_form {
            require_room(signature.len(), signature.len())?;
        }
        Ok(signature)
    }
}

/// Roughly the nanoseconds of a distance from this signature to one like it.
pub(super) fn pair_cost(signature: &Signature) -> f64 {
    let points = signature.len() as f64;
    if signature.points.len() == signature.len() { 20.0 * points } else { 50.0 * points * points }
}

/// Refuses empty bags, bad values, and another width than the given one or the first bag's.
pub(super) fn check_bags(bags: &[Rows<'_>], width: Option<usize>) -> Result<()> {
    for (at, &bag) in bags.iter().enumerate() {
        let width = width.unwrap_or(bags[0].width());
        if bag.is_empty() {
            return Err(Error::Data(format!(
                "bag {at} is empty, so it has no distribution; leave it out"
            )));
        }
        if bag.width() != width {
            return Err(Error::Data(format!(
                "bag {at} has {} column(s), but those before it have {width}; give every bag the \
                 same columns",
                bag.width()
            )));
        }
        require_finite_points(bag, || format!("in bag {at}"))?;
    }
    Ok(())
}
