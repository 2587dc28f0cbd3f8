//! Streams that no encoder writes, and that chance would seldom find.

use super::frequencies::Frequencies;
use super::range::Writer;
use super::series::Kind;
use super::*;

fn refusal(kind: Kind, rows: usize, write: impl FnOnce(&mut Writer)) -> String {
    let mut writer = Writer::default();
    write(&mut writer);
    let words = writer.finish();
    let container = Container { kind, rows, layout: Layout::Lines, words, values_checksum: 0 };
    decode(&container.to_bytes(), &Interrupt::never()).unwrap_err().to_string()
}

fn numbers(values: &[u32]) -> impl FnOnce(&mut Writer) {
    move |writer| values.iter().for_each(|&value| writer.number(value))
}

#[test]
fn impossible_grids_are_refused() {
    for size in [0, 1, u32::MAX] {
        assert!(refusal(Kind::Bits, 9, numbers(&[size, 0])).contains("grid"));
    }
    assert!(refusal(Kind::Counts, 9, numbers(&[2, 7, 6, 0])).contains("grid"));
}

#[test]
fn more_segments_than_rows_are_refused() {
    for switches in [9, u32::MAX] {
        assert!(refusal(Kind::Bits, 9, numbers(&[2, switches])).contains("more segments"));
    }
}

#[test]
fn words_after_no_rows_are_refused() {
    assert!(refusal(Kind::Counts, 0, numbers(&[0])).contains("past its last row"));
}

#[test]
fn a_count_past_the_greatest_is_refused() {
    let message = refusal(Kind::Counts, 1, |writer| {
        numbers(&[2, u32::MAX, u32::MAX, 0])(writer);
        writer.uniform(0, 2);
        // Nine tenths of the way through the distribution is well above its mean.
        writer.uniform(900, 1000);
        writer.number(u32::MAX);
    });
    assert!(message.contains("past the greatest"), "{message}");
}

#[test]
fn counts_far_from_the_mean_escape() {
    let values = [0, 1, 999_000, 1_000_000, u32::MAX];
    for mean in [0, 3, 1_000_000, u32::MAX] {
        let (frequencies, mut writer) = (Frequencies::poisson(0.0, mean, mean), Writer::default());
        for value in values {
            frequencies.write(value, &mut writer);
        }
        let words = writer.finish();
        let mut reader = range::Reader::new(&words).unwrap();
        assert_eq!(values.map(|_| frequencies.read(&mut reader).unwrap()), values);
    }
}

#[test]
fn the_digits_of_a_header_are_no_value() {
    let (_, series) = Layout::recognize(b"x1\r\n5\r\n12\r\n\r\n", &Interrupt::never()).unwrap();
    assert_eq!(series, Series::Counts(vec![5, 12]));
}
