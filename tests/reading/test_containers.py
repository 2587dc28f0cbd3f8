"""Compressed files, archives, and binary formats."""

import bz2
import decimal
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import shiftpoint as sp
from shiftpoint._reading import Hints, read_cells
from shiftpoint._reading.unpacking import archives
from tests.reading.exports import DAYS, ROWS, UTC, X, Y, lines, table_of, times_of, values_of

CSV = lines("{d},{x}", above="day,x\n").encode()
PERIODS = [pd.period_range("2001", periods=ROWS, freq=freq) for freq in "WMQY"]


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    file, item = io.BytesIO(), tarfile.TarInfo("./data.csv")
    item.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(item, io.BytesIO(content))
    return file.getvalue()


def saved(save, data, **options):
    file = io.BytesIO()
    save(*((data, file) if save is pq.write_table else (file, data)), **options)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2 at level 1": lambda content: bz2.compress(content, 1),
    "xz": lzma.compress,
    "zstd": archives.zstd.compress,
    "zstd in two frames": lambda content: b"".join(
        map(archives.zstd.compress, (content[:99], content[99:]))
    ),
    "zip": lambda content: zipped(
        {"a/data.csv": content, "__MACOSX/a/._data.csv": b"\0", "README.txt": b"Hi"}
    ),
    "tar": tarred,
    "gzip in zip": lambda content: zipped({"data.csv.gz": gzip.compress(content)}),
}


@pytest.mark.parametrize("name", PACKERS)
def test_packed_files_are_read_unless_cut_short_or_past_the_limit(name, monkeypatch):
    packed = PACKERS[name](CSV)
    assert values_of(table_of(packed)) == {"x": X}
    with pytest.raises(sp.DataError, match="damaged or cut short"):
        table_of(packed[:-20])
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(sp.DataError, match="unpacks to more than the limit"):
        table_of(PACKERS[name](b"1\n" * 100_000))


def test_an_archive_of_several_tables_names_them():
    packed = zipped({"a/x.csv": CSV, "a/y.csv": lines("{y}")})
    with pytest.raises(sp.DataError, match=r"'a/x\.csv', 'a/y\.csv'.*--table"):
        table_of(packed)
    assert values_of(table_of(packed, table="y.csv")) == {"column_1": Y}


@pytest.mark.parametrize(
    "array",
    [
        np.array(X),
        np.array([X, Y]).T,
        np.array([X, Y], ">f8").T.copy(),
        np.rec.fromarrays([np.array(DAYS, "M8[D]"), X], names="day,x"),
    ],
    ids=["flat", "fortran", "big-endian", "records"],
)
def test_arrays(array):
    for save in np.save, np.savez_compressed:
        table = table_of(saved(save, array))
        assert next(iter(values_of(table).values())) == X
        assert times_of(table) == (DAYS if array.dtype.names else None)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([Trap()])), "never unpickled"),
        (pickle.dumps(Trap()), "a pickle"),
        (saved(np.save, np.ones((3, 3, 3))), r"shape \(3, 3, 3\)"),
        (saved(np.save, np.ones(3, complex)), "complex"),
        (saved(np.save, np.array([X])), "turn it"),
        (saved(np.save, np.array(X))[:-9], "damaged"),
        (b"SQLite format 3\0" + bytes(99), "SQLite.*no reader"),
        (b"<?xml version='1.0'?>\n<a/>", "XML"),
        (zipped({}), "empty"),
        pytest.param(
            saved(pq.write_table, pa.table([X, Y], names=["x", "x"])),
            "looks whole, but polars cannot",
            marks=pytest.mark.xfail(pl.__version__ < "2", reason="polars 1 keeps the last column"),
        ),
        (
            saved(
                pq.write_table, pa.table({"x": pa.array([decimal.Decimal(1)], pa.decimal256(50))})
            ),
            "looks whole",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_called_what_it_is(content, message):
    with pytest.raises(sp.DataError, match=message):
        table_of(content)


@pytest.mark.parametrize(
    ("index", "times"),
    [
        (pd.DatetimeIndex(UTC).tz_convert("+05:30"), UTC),
        (pd.PeriodIndex(DAYS, freq="D"), DAYS),
        *((periods, list(periods.start_time.date)) for periods in PERIODS),
        (pd.Index([at**2 for at in range(ROWS)]), None),
        (pd.Index([at**2 % 41 for at in range(ROWS)], name="n"), None),
    ],
)
def test_a_saved_index_is_the_time_or_nothing(index, times):
    table = table_of(pd.DataFrame({"x": X}, index).to_parquet())
    assert (times_of(table), values_of(table)) == (times, {"x": X})


def arrow(new_writer, table, **options):
    file = io.BytesIO()
    with new_writer(file, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=10_000)
    return file.getvalue()


COLUMNAR = {
    "parquet": lambda table: saved(pq.write_table, table, compression="zstd"),
    "arrow": lambda table: arrow(pa.ipc.new_file, table, compression="zstd"),
    "arrow stream": lambda table: arrow(pa.ipc.new_stream, table, compression="lz4"),
}


@pytest.mark.parametrize("name", COLUMNAR)
@pytest.mark.parametrize(
    "column",
    [
        np.zeros(200_000),
        [[0.0] * 200_000],
        ["a" * 1_600_000],
        pa.array(["a" * 1_600_000]).dictionary_encode(),
    ],
    ids=["numbers", "a list", "a text", "a dictionary"],
)
def test_columnar_files_are_held_to_the_limit(name, column, monkeypatch):
    content = COLUMNAR[name](pa.table({"x": column}))
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 2_000_000)
    assert len(read_cells(content, Hints()).frame) == len(column)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1_500_000)
    with pytest.raises(sp.DataError, match="unpacks to more than the limit"):
        table_of(content)


@pytest.mark.parametrize("name", COLUMNAR)
@pytest.mark.parametrize("zone", ["+05:30", "-0330", "Z", "Mars/Olympus", "Asia/Kolkata"])
def test_any_zone_gives_the_same_instants(name, zone):
    times = pa.array(UTC).cast(pa.timestamp("us", zone))
    nested = pa.StructArray.from_arrays([times], ["at"])
    table = table_of(COLUMNAR[name](pa.table({"t": times, "s": nested, "x": X})))
    assert times_of(table) == table.frame["s.at"].to_list() == UTC


def test_a_stray_cell_far_from_a_sheets_table_is_named():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        for name in "tidy", "stray":
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["x", *X])
            sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))
        sheet.write("AZ1048576", "x")
    assert values_of(table_of(file.getvalue())) == {"x": X}
    with pytest.raises(sp.DataError, match="column AZ and row 1048576"):
        table_of(file.getvalue(), sheet="stray")
