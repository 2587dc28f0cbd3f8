"""Formats, encodings, dialects and layouts."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import sys

import polars as pl
import pytest
import xlsxwriter

import shiftpoint as sp
from shiftpoint._reading import Hints
from shiftpoint._reading.guessed.delimited import sniff_dialect
from tests.reading.saving import read

DAYS = [datetime.date(2024, 1, day) for day in (13, 14, 15, 16)]
VALUES = [1.5, -2.25, 1234.5, 4.0]
FRAME = pl.DataFrame({"date": DAYS, "débit": VALUES})
ENDLESS = pl.DataFrame({"date": pl.Series([0, 2**31 - 1, 2]).cast(pl.Date), "x": [1, 5, 2]})
CLEAN = FRAME.write_csv()
HEADER, BODY = CLEAN.split("\n", 1)


def written(method, frame=FRAME):
    file = io.BytesIO()
    getattr(frame, method)(file)
    return file.getvalue()


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return file.getvalue()


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": b"Z\xfcrich\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "one late cr": CLEAN.replace("1.5\n", "1.5" + " " * 70_000 + "\r"),
    "no last line end": CLEAN.strip(),
    **{repr(mark): CLEAN.replace(",", mark) for mark in ("\t", ";", "|", ", ", "   ")},
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "quoted": FRAME.write_csv(quote_style="always"),
    "quoted and padded": FRAME.write_csv(quote_style="always").replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on data": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "titles": "Flow report\n\n" + CLEAN,
    "padded title": "Flow report,\n" + CLEAN,
    "details": "Station,Basel\nRows,4\n" + CLEAN,
    "units": f"{HEADER}\n,m³/s\n{BODY}",
    "dashes for units": f"{HEADER}\n,-\n{BODY}",
    "padded names": f" date , débit \n{BODY}",
    "numpy's header": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("1.5\n", "1.5\n\n  \n,\n") + "\n\n",
    "blank row below the header": f"{HEADER}\n\n{BODY}",
    "repeated header": CLEAN.replace("1.5\n", f"1.5\n{HEADER}\n"),
    "total": CLEAN + "\nTotal,1237.75\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "newest first": FRAME.reverse().write_csv(),
    "shuffled": FRAME[[2, 0, 3, 1]].write_csv(),
    "R's row names": HEADER + "".join(f"\n{at},{row}" for at, row in enumerate(BODY.split(), 1)),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "parquet": written("write_parquet"),
    "arrow": written("write_ipc"),
    "arrow stream": written("write_ipc_stream"),
    "json lines": FRAME.write_ndjson(),
    "json lines with remarks": "// flows\n" + FRAME.write_ndjson().replace("\n", ",\n\n"),
    "json array": json.dumps(FRAME.to_dicts(), default=str, indent=2),
    "json columns": json.dumps(FRAME.to_dict(as_series=False), default=str),
    "xlsx": written("write_excel"),
    "xlsx report": workbook(
        notes=[["Read me"]],
        data=[["Flows"], [], FRAME.columns, *FRAME.rows(), ["Total", sum(VALUES)]],
    ),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_files_as_people_save_them_equal_the_clean_one(name):
    table = read(SAME_AS_CLEAN[name])
    assert (table.time, table.values) == ("date", ["débit"])
    assert table.frame.select("date", "débit").rows() == FRAME.rows()


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("cp1252", "--encoding"),
        ("titles", "'Flow report'"),
        ("units", "m³/s"),
        ("blank rows", "3 blank line(s), from line 4"),
        ("repeated header", "1 repeat(s)"),
        ("total", "below the table, from 'Total 1237.75'"),
        ("newest first", "newest"),
        ("shuffled", "sorted"),
        ("xlsx report", "--sheet"),
    ],
)
def test_whatever_is_guessed_or_passed_over_is_told(name, told):
    notes = []
    read(SAME_AS_CLEAN[name], note=notes.append)
    assert told in "\n".join(notes)


def test_a_clean_file_needs_no_remark():
    read(CLEAN, note=pytest.fail)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5,7\n2.5,3\n0.5,4\n", {"column_1": [1.5, 2.5, 0.5], "column_2": [7, 3, 4]}),
        ("5\n3\n", {"column_1": [5, 3]}),
        ("x\n12,5\n13\n11,25\n", {"x": [12.5, 13, 11.25]}),
        ("12,5\n13,05\n11,25\n", {"column_1": [12.5, 13.05, 11.25]}),
        ("a,b\n12,5\n17,1\n", {"a": [12, 17], "b": [5, 1]}),
        ("flow rate\n1.5\n0.5\n", {"flow rate": [1.5, 0.5]}),
        (",0,1\n0,.5,7\n1,.2,9\n2,.3,8\n", {"0": [0.5, 0.2, 0.3], "1": [7, 9, 8]}),
        ("date,2023\n2024-01-01,5\n2024-01-02,3\n", {"2023": [5, 3]}),
        ("a,a,\n1,2,3\n5,7,9\n", {"a": [1, 5], "a_2": [2, 7], "column_3": [3, 9]}),
        ("x^2,*,^a$\n1,2,3\n5,7,9\n", {"x^2": [1, 5], "*_2": [2, 7], "^a$_2": [3, 9]}),
        ('part,x\n5" pipe,1\nnut,7\n6" pipe,2\n', {"x": [1, 7, 2]}),
        ('part,x\n"two\nlines",1\nnut,7\n', {"x": [1, 7]}),
        ("kind,x\nTotal,1\nPart,7\nTotal,2\n", {"x": [1, 7, 2]}),
        ('{"a":{"b":1}}\n{"a":{"b":2.5}}\n', {"a.b": [1, 2.5]}),
        ("[1, 5]\n[7, 2]\n", {"column_1": [1, 7], "column_2": [5, 2]}),
        ("[s],[V]\n1,5\n7,2\n", {"[s]": [1, 7], "[V]": [5, 2]}),
        ("температура\n1\n5\n".encode("cp1251"), {"температура": [1, 5]}),
        (workbook(a=[["x"], [1.234], ["2.5"], [0.1 + 0.7]]), {"x": [1.234, 2.5, 0.1 + 0.7]}),
    ],
)
def test_awkward_files(content, expected):
    table = read(content)
    assert {name: table.frame[name].to_list() for name in table.values} == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n ,\n", "empty"),
        ("a,b\n", "no rows"),
        ("[]", "no rows"),
        ("a,b\n1,2\n3,4\n5,6,7\n8,9\n1,2\n", "line 4 has 3 cells"),
        ("date,x\n2024-01-01,12,5\n2024-01-02,13,5\n", "line 2 has 3 cells"),
        ("a,b\n1,2\n3,4\n5,6\n7,8\n9\n", "line 6, column 'b' is missing"),
        ('a,b\nu,1\nv,5\n"w,3\nx,4\n', "line 4 has a quote"),
        ('a,b\n"u\nv",1\nw,5\nx,oops\ny,2\n', "line 5, column 'b' is 'oops'"),
        ("x\noops\n1\n5\n", "line 2, column 'x' is 'oops'.*--header-line"),
        ("a,b\nERR,ERR\n1,5\n7,2\n", "line 2, column 'a' is 'ERR'"),
        ('"a","b"\n"u","1"\n"v","5"\n"w","', "line 4 has a quote"),
        (written("write_parquet", ENDLESS), "row 2, column 'date' has no time"),
        ('x\n1\n""\n5\n', "line 3, column 'x' is missing"),
        ('{"a":1}\n{"a":2\n{"a":3}\n', "line 2 is not valid JSON"),
        ('{"a":1}\n{"a":NaN}\n', "line 2, column 'a' is nan"),
        ('{"a":1}\n{"a":5}\n{"a":"oops"}\n', "line 3, column 'a' is 'oops'"),
        ("[" * 5000, "nested too deeply"),
        (bytes(range(256)) * 4, "not text"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (SAME_AS_CLEAN["gzip"][:-9], "gzip file is damaged"),
        (SAME_AS_CLEAN["parquet"][:-9], "Parquet file is damaged"),
        (SAME_AS_CLEAN["arrow"][:-9], "Arrow file is damaged"),
        (SAME_AS_CLEAN["xlsx"][:-99], "zip file is damaged"),
        (workbook(empty=[]), "empty"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(sp.DataError, match=message):
        read(content, missing="raise")


@pytest.mark.parametrize(
    ("content", "hints", "expected"),
    [
        ("měsíc\n1\n".encode("cp1250"), {"encoding": "cp1250"}, ["měsíc"]),
        ("a~b\n1~2\n", {"separator": "~"}, ["a", "b"]),
        ("7,8\n10,20\n1,5\n", {"header_line": 2}, ["10", "20"]),
        ("0,1\n5,7\n", {"header_line": 0}, ["column_1", "column_2"]),
        (workbook(a=[["x"], [1], [5]], b=[["y"], [2]]), {"sheet": "B"}, ["y"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_hints_override_guesses(content, hints, expected):
    assert read(content, **hints).frame.columns == expected
    assert read(content).frame.columns != expected


@pytest.mark.parametrize(
    ("name", "hints"),
    [
        ("clean", {"sheet": "a"}),
        ("clean", {"encoding": "klingon"}),
        ("clean", {"encoding": "hex"}),
        ("parquet", {"separator": ";"}),
        ("json lines", {"header_line": 0}),
        ("xlsx", {"encoding": "utf-8"}),
        ("xlsx", {"sheet": "absent"}),
    ],
)
def test_a_hint_that_cannot_be_obeyed_is_refused(name, hints):
    with pytest.raises(sp.OptionError):
        read(SAME_AS_CLEAN[name], **hints)


def test_a_workbook_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match='"excel" extra'):
        read(SAME_AS_CLEAN["xlsx"])


def test_a_dialect_reads_later_chunks():
    dialect = sniff_dialect(b"Report\nhost;x\na;0.5\nb;0.25\n", Hints())
    assert dialect.first_line == 3
    assert dialect.read(b"c;1.5\nd;2\n").frame.rows() == [("c", 1.5), ("d", 2)]
    cells = dialect.read(b"e;1\nf;oops\n")
    assert cells.frame["x"].to_list() == ["1", "oops"]
    assert cells.place(1, "x") == "line 2, column 'x'"
