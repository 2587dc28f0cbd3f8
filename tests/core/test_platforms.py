"""What only Windows and macOS need, against stand-ins for those systems."""

import ctypes
import errno
import io
import os
import runpy
import sys
from types import SimpleNamespace
from unittest import mock

import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._core import platforms


def loaded_on(platform, **modules):
    with mock.patch.object(sys, "platform", platform), mock.patch.dict(sys.modules, modules):
        return SimpleNamespace(**runpy.run_path(platforms.__file__))


@pytest.mark.parametrize("fault", [None, OSError(errno.ENOTSUP, "not supported")])
def test_macos_gets_a_full_sync_where_its_file_system_has_one(fault):
    fcntl = mock.Mock(**{"fcntl.side_effect": fault})
    with mock.patch.object(os, "fsync") as fsync:
        loaded_on("darwin", fcntl=fcntl).sync(7)
    fcntl.fcntl.assert_called_once_with(7, fcntl.F_FULLFSYNC)
    assert fsync.called == bool(fault)


@pytest.mark.parametrize(
    ("flags", "access", "creation"),
    [(os.O_RDONLY, 0x8000_0000, 3), (os.O_RDWR | os.O_CREAT | os.O_APPEND, 0xC000_0000, 4)],
)
def test_windows_shares_the_right_to_rename(monkeypatch, flags, access, creation):
    library, msvcrt = mock.Mock(), mock.Mock()
    monkeypatch.setattr(ctypes, "WinDLL", library, raising=False)
    monkeypatch.setattr(os, "O_NOINHERIT", 0x80, raising=False)
    descriptor = loaded_on("win32", msvcrt=msvcrt).open_shared("débit.log", flags)
    create = library.return_value.CreateFileW
    create.assert_called_once_with("débit.log", access, 1 | 2 | 4, None, creation, 0, None)
    msvcrt.open_osfhandle.assert_called_once_with(create.return_value, flags & os.O_APPEND)
    assert descriptor is msvcrt.open_osfhandle.return_value


@pytest.mark.parametrize(("encoding", "line"), [("utf-8", "│"), ("cp1252", "|"), ("ascii", "|")])
def test_a_result_prints_in_any_encoding(monkeypatch, encoding, line):
    times = pl.Series(range(40)).cast(pl.Datetime("us"))
    result = sp.detect(
        pl.DataFrame({"t": times, "k": "Дава", "x": [0] * 20 + [9] * 20}), time="t", by="k"
    )
    monkeypatch.setattr(sys, "stdout", stdout := io.TextIOWrapper(io.BytesIO(), encoding))
    print(result, flush=True)
    assert f"{line} 20 " in stdout.buffer.getvalue().decode(encoding)
