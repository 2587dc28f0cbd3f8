//! The hot kernels, each through the thinnest public call that reaches it, on one thread.

use criterion::{Criterion, Throughput};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use shiftpoint::bags::{Emd, Metric, Weighted};
use shiftpoint::classic::{Adwin, Bocpd};
use shiftpoint::density_ratio::{Rulsif, Tuning};
use shiftpoint::dms::Select;
use shiftpoint::dms::psms::Psms;
use shiftpoint::mdl::Smdl;
use shiftpoint::ndarray::{Array2, s};
use shiftpoint::segmenter::Segmenter;
use shiftpoint::subspace::{OneClassSvm, Sst};
use shiftpoint::{Interrupt, IntoRows, Options, Stream};

/// Gaussian noise whose mean steps every 1,000 rows.
fn steps(rows: usize, width: usize) -> Array2<f64> {
    let mut random = Pcg64::seed_from_u64(0);
    Array2::from_shape_fn((rows, width), |(row, _)| {
        let noise: f64 = StandardNormal.sample(&mut random);
        noise + (row / 1000 % 2 * 3) as f64
    })
}

fn measure<T>(criterion: &mut Criterion, name: &str, rows: usize, mut work: impl FnMut() -> T) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(rows as u64));
    group.bench_function(rows.to_string(), |bencher| bencher.iter(&mut work));
}

fn detectors(criterion: &mut Criterion) {
    let (threads, threshold) = (Some(1), Some(1.0));
    let rulsif = Rulsif { threads, threshold, ..Rulsif::default() };
    let cases: [(&str, Options, usize, usize); 8] = [
        ("smdl", Smdl { threads, ..Smdl::default() }.into(), 50_000, 1),
        ("smdl_8_columns", Smdl { threads, ..Smdl::default() }.into(), 5_000, 8),
        ("adwin", Adwin::default().into(), 20_000, 1),
        ("bocpd", Bocpd::default().into(), 1_000, 1),
        ("rulsif", rulsif.clone().into(), 200, 1),
        ("rulsif_cv", Rulsif { tuning: Tuning::Cv, ..rulsif }.into(), 120, 1),
        ("sst", Sst { threads, ..Sst::default() }.into(), 500, 1),
        ("one_class_svm", OneClassSvm { threads, ..OneClassSvm::default() }.into(), 300, 1),
    ];
    for (name, options, rows, width) in cases {
        let (unused, data) = (Stream::new(options).unwrap(), steps(rows, width));
        measure(criterion, name, rows, || unused.clone().update(&data).unwrap());
    }
}

fn whole_series(criterion: &mut Criterion) {
    let (never, series) = (Interrupt::never(), steps(10_000, 1));
    measure(criterion, "segmenter", series.len(), || {
        Segmenter::default().segment(&series, &never).unwrap()
    });

    let bits = series.column(0).mapv(|value| f64::from(value > 1.5));
    measure(criterion, "psms", bits.len(), || Psms::default().fit(&bits, &never).unwrap());

    let code_lengths = steps(2_000, 10).mapv(f64::abs);
    measure(criterion, "select_kt", code_lengths.nrows(), || {
        Select::default().run(&code_lengths, &never).unwrap()
    });
}

fn earth_movers_distance(criterion: &mut Criterion) {
    let (never, mut emd) = (Interrupt::never(), Emd::new(true));
    for count in [8, 128] {
        let points = steps(2 * count, 2);
        let sides =
            [s![..count, ..], s![count.., ..]].map(|side| points.slice(side).into_rows().unwrap());
        let [a, b] = sides.each_ref().map(|side| Weighted { points: side.rows(), weights: None });
        measure(criterion, "emd", count, || {
            emd.of_points(a, b, Metric::Euclidean, &never).unwrap()
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    detectors(&mut criterion);
    whole_series(&mut criterion);
    earth_movers_distance(&mut criterion);
    criterion.final_summary();
}
