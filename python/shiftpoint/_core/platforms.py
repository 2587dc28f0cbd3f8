"""What Windows and macOS need of files, and Python does not do by itself."""

import os
import sys

if sys.platform == "darwin":
    import fcntl

    def sync(descriptor: int) -> None:
        """Put a file on the disk itself. On macOS `fsync` stops at the drive's cache."""
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError:  # Some file systems lack it. If the disk is at fault, this fails too.
            os.fsync(descriptor)

else:

    def sync(descriptor: int) -> None:
        """Put a file on the disk itself."""
        os.fsync(descriptor)


if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _GENERIC_READ, _GENERIC_WRITE = 1 << 31, 1 << 30
    _SHARE_READ_WRITE_DELETE = 7
    _OPEN_EXISTING, _OPEN_ALWAYS = 3, 4

    def open_shared(path: str | os.PathLike[str], flags: int) -> int:
        """An `opener` to read or to append. With Python's own, no one could rename the file."""
        create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        word, pointer = wintypes.DWORD, wintypes.LPVOID
        create.argtypes = wintypes.LPCWSTR, word, word, pointer, word, word, wintypes.HANDLE
        create.restype = wintypes.HANDLE
        access = _GENERIC_READ | (_GENERIC_WRITE if flags & (os.O_WRONLY | os.O_RDWR) else 0)
        creation = _OPEN_ALWAYS if flags & os.O_CREAT else _OPEN_EXISTING
        handle = create(os.fspath(path), access, _SHARE_READ_WRITE_DELETE, None, creation, 0, None)
        if handle == wintypes.HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, flags & (os.O_APPEND | os.O_NOINHERIT))

else:

    def open_shared(path: str | os.PathLike[str], flags: int) -> int:
        """An `opener`. Here any open file can be renamed."""
        return os.open(path, flags, 0o666)
