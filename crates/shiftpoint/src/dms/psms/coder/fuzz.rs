//! Seeded mutations of compressed files, with the checksum repaired so that they reach the decoder.
//! `SHIFTPOINT_FUZZ_CASES` sets how many.

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;

fn samples() -> Vec<(Vec<u8>, Series)> {
    let mut random = Pcg64::seed_from_u64(0);
    let mut text = |ranges: &[(u32, u32)], separator: &str| {
        let rows = ranges.iter().flat_map(|range| [range; 40]);
        let values = rows.map(|&(low, high)| random.random_range(low..=high).to_string());
        values.collect::<Vec<_>>().join(separator).into_bytes()
    };
    let files = [
        Vec::new(),
        b"7\n".to_vec(),
        vec![0, 1, 1, 0, 1],
        b"any bytes at all".to_vec(),
        text(&[(0, 0), (0, 1), (1, 1)], ""),
        text(&[(0, 3), (20, 40), (0, 0)], "\r\n"),
        text(&[(999_000, 1_001_000), (0, 9)], ","),
        text(&[(u32::MAX - 50_000, u32::MAX)], " "),
    ];
    let sample = |file: Vec<u8>| {
        let (bytes, _) = compress(&file, &Interrupt::never()).unwrap();
        let series = decode(&bytes, &Interrupt::never()).unwrap();
        (bytes, series)
    };
    files.map(sample).into()
}

fn mutate(body: &mut Vec<u8>, donor: &[u8], random: &mut Pcg64) {
    let at = random.random_range(4..=body.len());
    let end = body.len().min(at + [1, 4, 8][random.random_range(0..3)]);
    match random.random_range(0..8) {
        0 => body[at..end]
            .iter_mut()
            .take(1)
            .for_each(|byte| *byte ^= 1 << random.random_range(0..8)),
        1 => body[at..end].fill_with(|| random.random()),
        2 => body[at..end].fill([0, 1, 2, 3, 0x7f, 0x80, 0xff][random.random_range(0..7)]),
        3 => drop(body.drain(at..end)),
        4 => drop(body.splice(at..at, [0, random.random::<u32>()][at % 2].to_le_bytes())),
        5 => body.truncate(at),
        6 => drop(body.splice(at.., donor[at.min(donor.len())..].iter().copied())),
        _ => {
            let rows = random.random::<u64>() >> random.random_range(0..64);
            body.iter_mut().skip(6).zip(rows.to_le_bytes()).for_each(|(byte, new)| *byte = new);
        }
    }
}

#[test]
fn mutants_are_refused_or_give_the_values_that_were_written() {
    let cases = std::env::var("SHIFTPOINT_FUZZ_CASES").map_or(3000, |text| text.parse().unwrap());
    let (samples, mut outcomes) = (samples(), BTreeMap::<String, u64>::new());
    for case in 0..cases {
        let mut random = Pcg64::seed_from_u64(case);
        let [source, donor] = [(); 2].map(|()| {
            let (bytes, _) = &samples[random.random_range(0..samples.len())];
            &bytes[..bytes.len() - 4]
        });
        let mut mutant = source.to_vec();
        for _ in 0..random.random_range(1..=3) {
            mutate(&mut mutant, donor, &mut random);
        }
        mutant.extend(crc32fast::hash(&mutant).to_le_bytes());

        let outcome = catch_unwind(|| {
            let series = decode(&mutant, &Interrupt::never())?;
            decompress(&mutant, &Interrupt::never()).map(|_| series)
        });
        // No bits and no counts are the same values.
        let is_sample =
            |series: &Series| samples.iter().any(|s| s.1.chunks(99).eq(series.chunks(99)));
        let kind = match outcome {
            Ok(Ok(series)) if is_sample(&series) => "intact".into(),
            Ok(Err(Error::Data(message))) => message.replace(char::is_numeric, ""),
            other => panic!("case {case} gave {other:?} for {mutant:02x?}"),
        };
        *outcomes.entry(kind).or_default() += 1;
    }
    println!("{outcomes:#?}");
    let reached = |stage: &str| outcomes.keys().any(|outcome| outcome.contains(stage));
    assert!(["intact", "grid", "cannot be read", "values fail"].into_iter().all(reached));
}
