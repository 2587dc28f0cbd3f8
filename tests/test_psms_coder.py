"""`encode` and `decode`, and the commands `compress` and `decompress`."""

import bz2
import lzma
import math
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shiftpoint as sp
from benches.accuracy.dms import FIVE_RATES, piecewise
from shiftpoint import _native
from tests.reference import psms_format

SAMPLES = Path(__file__).parent / "fixtures" / "v1" / "psms"


def scattered(rows, modulus):
    """Irregular numbers that depend on no library's generator."""
    return [row * row * 7919 % 10_007 % modulus for row in range(rows)]


def lines(values):
    return "".join(f"{value}\n" for value in values).encode()


BITS = [int(value == 0) for value in scattered(500, 9)] + scattered(500, 2) + [1] * 200
COUNTS = scattered(200, 4) + [30 + value for value in scattered(200, 15)] + [0] * 100
FILES = {
    "empty": b"",
    "bits": lines(BITS),
    "counts": lines(COUNTS),
    "large-counts": lines(base + x for base in (10**6, 2**32 - 4000) for x in scattered(50, 4000)),
    "escapes": lines(x * 400_000 for x in scattered(40, 10_007)),
    "two-blocks": b"\0" * 131_000 + b"\xff" * 100,
    "bytes": bytes(BITS),
    "text": b"\xef\xbb\xbfsensor 1\r\n" + lines(COUNTS).replace(b"\n", b"\r\n"),
}
"""What each sample holds. Every later version must open them, so they are never written again."""


@pytest.mark.parametrize("name", FILES)
def test_version_1_samples_still_open(name, cli, tmp_path):
    sample = SAMPLES / f"{name}.psms"
    assert cli("decompress", sample, "-o", tmp_path / "out").code == 0
    assert (tmp_path / "out").read_bytes() == FILES[name]
    if name != "two-blocks":  # A million rows are slow in Python.
        compressed = sample.read_bytes()
        assert sp.psms.decode(compressed).tolist() == psms_format.decode(compressed)


def runs_of(values):
    runs = st.lists(st.tuples(values, st.sampled_from([1, 1, 2, 60])), max_size=25)
    return runs.map(lambda pairs: [value for value, rows in pairs for _ in range(rows)])


@settings(max_examples=120)
@given(st.sampled_from([1, 30, 5000]).flatmap(lambda most: runs_of(st.integers(0, most))))
def test_round_trip(values):
    compressed = sp.psms.encode(values)
    assert sp.psms.decode(compressed).tolist() == psms_format.decode(compressed) == values


@pytest.mark.parametrize("family", [None, "poisson"])
@pytest.mark.parametrize(
    "values", [[], [0], [1], [0] * 999, [1] * 999, [2**32 - 1], [0, 2**32 - 1]]
)
def test_round_trip_of_the_plainest_series(values, family):
    assert sp.psms.decode(sp.psms.encode(values, family=family)).tolist() == values


@pytest.mark.parametrize(
    ("family", "parameters", "rows"),
    [
        ("bernoulli", [0], 100_000),
        ("bernoulli", [0.3], 1),
        ("bernoulli", [0.05, 0.9] * 100, 20_000),
        ("bernoulli", FIVE_RATES, 2**20 + 5000),
        ("poisson", [0.01, 3, 0, 40], 20_000),
        ("poisson", [5000, 5100], 20_000),
        ("poisson", [4e9, 4.0001e9], 20_000),
    ],
)
def test_the_size_is_the_code_length(family, parameters, rows):
    values = piecewise(family, parameters, rows, seed=0)
    compressed = sp.psms.encode(values)
    np.testing.assert_array_equal(sp.psms.decode(compressed), values)
    assert (
        abs(len(compressed) - sp.psms.fit(values, family=family).code_length / math.log(256)) <= 48
    )


def test_it_beats_general_compressors():
    bits = piecewise("bernoulli", FIVE_RATES, 100_000, seed=0)
    forms = np.packbits(bits).tobytes(), bits.astype(np.uint8).tobytes()
    theirs = [len(peer.compress(form)) for peer in (zlib, bz2, lzma) for form in forms]
    assert len(sp.psms.encode(bits)) < min(theirs)


def test_truncated_or_altered_bytes_raise():
    good = sp.psms.encode(COUNTS)
    for at in range(len(good)):
        flips = (good[:at] + bytes([good[at] ^ 1 << bit]) + good[at + 1 :] for bit in range(8))
        for bad in (good[:at], good + good[: at + 1], *flips):
            with pytest.raises(sp.DataError):
                sp.psms.decode(bad)


def forged(compressed, at, replacement):
    body = compressed[:at] + replacement + compressed[at + len(replacement) : -4]
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("rows", [2**30, 2**40, 2**64 - 1])
def test_an_absurd_length_is_refused(rows):
    with pytest.raises(sp.DataError, match=f"cannot hold {rows} rows"):
        sp.psms.decode(forged(sp.psms.encode(BITS), 6, struct.pack("<Q", rows)))


def test_a_newer_version_is_named():
    with pytest.raises(sp.DataError, match=r"version 2.*upgrade"):
        sp.psms.decode(forged(sp.psms.encode(BITS), 4, b"\2"))


@pytest.mark.parametrize("value", [0.5, -1, 2**32, 2**53 + 1, np.nan])
def test_what_would_not_come_back_is_refused(value):
    with pytest.raises(sp.DataError, match="row 1"):
        sp.psms.encode([3, value])


def test_wrong_kinds_of_input_are_refused():
    with pytest.raises(sp.DataError, match="only 0 and 1"):
        sp.psms.encode([2], family="bernoulli")
    with pytest.raises(TypeError, match="bytes"):
        sp.psms.decode("data.psms")


PIECES = [
    b"0",
    b"1",
    b"7",
    b"00",
    b"4294967296",
    b"\n",
    b"\r\n",
    b",",
    b" ",
    b"-",
    b"\0",
    b"x" * 200,
]


@settings(max_examples=300)
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=9).map(b"".join))
def test_any_file_comes_back_exactly(content):
    compressed, _ = _native.psms_compress(content)
    assert _native.psms_decompress(compressed) == content


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (b"0110", "4 bits, written as text"),
        (b"x1\r\n5\r\n12\r\n\r\n", "2 counts, written as text"),
        (b"[3, 1, 4]", "3 counts, written as text"),
        (b"\0\1\1", "3 bits, one to a byte"),
        (b"5\n007\n8\n", "64 bits, eight to a byte"),
        (b"1\n2\r\n3\n4", "64 bits, eight to a byte"),
    ],
)
def test_the_commands_restore_the_file(cli, tmp_path, content, reading):
    original = tmp_path / "data.txt"
    original.write_bytes(content)
    original.chmod(0o600)
    outcome = cli("compress", original)
    assert (outcome.code, outcome.out) == (0, "")
    assert reading in outcome.err
    mode = original.stat().st_mode
    original.unlink()
    assert cli("decompress", tmp_path / "data.txt.psms").code == 0
    assert (original.read_bytes(), original.stat().st_mode) == (content, mode)


def test_the_commands_work_in_a_pipe():
    content = FILES["text"]
    for command in ("compress", "decompress"):
        call = [sys.executable, "-m", "shiftpoint", command, "-"]
        content = subprocess.run(call, input=content, capture_output=True, check=True).stdout
    assert content == FILES["text"]


def test_nothing_is_overwritten_unasked(cli, tmp_path):
    source, target = tmp_path / "a", tmp_path / "a.psms"
    source.write_bytes(b"1\n")
    target.write_bytes(b"precious")
    outcome = cli("compress", source)
    assert (outcome.code, target.read_bytes()) == (3, b"precious")
    assert "--force" in outcome.err
    assert cli("compress", source, "-o", source, "--force").code == 2
    assert cli("compress", source, "--force").code == 0
    assert cli("decompress", target).code == 3
    assert (sp.psms.decode(target.read_bytes()).tolist(), source.read_bytes()) == ([1], b"1\n")


def test_a_file_that_appears_meanwhile_is_kept(cli, tmp_path, monkeypatch):
    source, target, compress = tmp_path / "a", tmp_path / "a.psms", _native.psms_compress
    source.write_bytes(b"1\n")
    monkeypatch.setattr(
        _native, "psms_compress", lambda x: target.write_text("new") and compress(x)
    )
    assert cli("compress", source).code == 3
    assert (target.read_text(), len(list(tmp_path.iterdir()))) == ("new", 2)


def test_a_failure_leaves_no_file(cli, tmp_path):
    damaged, large = tmp_path / "a.psms", tmp_path / "large"
    damaged.write_bytes(sp.psms.encode(BITS)[:-1])
    with large.open("wb") as file:
        file.truncate(2**27 + 1)
    for arguments, code, message in [
        (["decompress", damaged], 1, "damaged"),
        (["decompress", large], 2, "--output"),
        (["compress", large], 1, "128 MiB"),
        (["compress", tmp_path / "absent"], 3, "cannot read"),
        (["compress", damaged, "-o", tmp_path / "absent" / "b"], 3, "cannot write"),
    ]:
        outcome = cli(*arguments)
        assert (outcome.code, message in outcome.err) == (code, True)
    assert set(tmp_path.iterdir()) == {damaged, large}
