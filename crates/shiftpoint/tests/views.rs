//! Any view of the same numbers gives the same answer.

use shiftpoint::bags::BagDistance;
use shiftpoint::dms::psms::Psms;
use shiftpoint::mdl::Smdl;
use shiftpoint::ndarray::{Array1, Array2, ShapeBuilder, s};
use shiftpoint::{Error, Interrupt, IntoRows, Rows, Stream};

fn cell((row, column): (usize, usize)) -> f64 {
    ((row * row * (column + 3)) as f64).sin() + (row / 100 * column * 9) as f64
}

fn scores<'a>(rows: impl IntoRows<'a>) -> Result<Vec<u64>, Error> {
    let mut stream = Stream::with_method(Smdl { window: 20, ..Smdl::default() })?;
    Ok(stream.update(rows)?.scores.into_iter().map(f64::to_bits).collect())
}

#[test]
fn every_memory_order_gives_the_bits_of_a_slice() {
    let table = Array2::from_shape_fn((200, 3), cell);
    let expected = scores(Rows::row_major(table.as_slice().unwrap(), 3).unwrap()).unwrap();
    let fortran = Array2::from_shape_fn((200, 3).f(), cell);
    let spaced = Array2::from_shape_fn((400, 6), |(row, column)| cell((row / 2, column / 2)));
    let mirrored = Array2::from_shape_fn((200, 3), |(row, column)| cell((199 - row, 2 - column)));
    let views = [
        table.view(),
        fortran.view(),
        spaced.slice(s![..;2, ..;2]),
        mirrored.slice(s![..;-1, ..;-1]),
    ];
    for view in views {
        assert_eq!(scores(view).unwrap(), expected);
    }
    assert_eq!(scores(&fortran).unwrap(), expected);
    assert_eq!(scores(table.column(2)), scores(&table.column(2).to_vec()));
}

#[test]
fn a_bad_value_is_named_by_its_place_in_the_view() {
    let mut table = Array2::zeros((9, 4));
    table[(6, 2)] = f64::NAN;
    let refusal = scores(table.slice(s![..;-2, ..;2]));
    assert!(matches!(refusal, Err(Error::Value { row: 1, column: 1, .. })), "{refusal:?}");
}

#[test]
fn a_view_needs_columns_but_no_rows() {
    let table = Array2::<f64>::zeros((9, 4));
    assert!(matches!(scores(table.slice(s![.., ..0])), Err(Error::Data(_))));
    assert_eq!(scores(table.slice(s![..0, ..])), Ok(Vec::new()));
}

#[test]
fn series_and_bags_may_be_strided() {
    let never = Interrupt::never();
    let bits = Array1::from_shape_fn(600, |row| f64::from(row >= 200));
    assert_eq!(Psms::default().fit(bits.slice(s![..;-2]), &never).unwrap().points, [200]);

    let bags = [bits.slice(s![..200;2]), bits.slice(s![200..;2])];
    assert_eq!(BagDistance::default().matrix(&bags, &never).unwrap(), [0.0, 1.0, 1.0, 0.0]);
}
