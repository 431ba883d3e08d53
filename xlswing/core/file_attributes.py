"""What a file has beside its bytes, and would lose if another file simply took its place."""

import contextlib
import ctypes
import os
import stat
import sys
from pathlib import Path

#: The flags of macOS's copyfile for the access list and for extended attributes.
_ACCESS_LIST, _EXTENDED = 1, 4


def mark_of_the_web(path: Path) -> bytes | None:
    """Windows keeps it in a second stream of a downloaded or mailed file. Excel then blocks the macros."""
    try:
        return _zone_stream(path).read_bytes()
    except OSError:
        return None


def _zone_stream(path: Path) -> Path:
    return Path(f"{path}:Zone.Identifier")


def copy_permissions(source: Path, draft: Path) -> None:
    """As far as the disk has them, and this user may set them."""
    if not source.exists():
        return
    status = source.stat()
    if sys.platform == "win32":
        # pywin32 comes with xlwings.
        with contextlib.suppress(Exception):
            import win32security

            kind = win32security.DACL_SECURITY_INFORMATION
            win32security.SetFileSecurity(str(draft), kind, win32security.GetFileSecurity(str(source), kind))
    else:
        # Only root may give a file away, but any member of its group may keep that.
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
        with contextlib.suppress(OSError):
            _copy_extended(source, draft, _ACCESS_LIST)
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(status.st_mode))


def copy_marks(source: Path, draft: Path, target: Path) -> None:
    """Those that tell where a file came from. A failure is raised, since its macros would be trusted.

    `draft` is about to become `target`.
    """
    if (mark := mark_of_the_web(source)) is not None:
        # Where there are no streams, as in WSL, the mark is a file of that name, which no renaming moves.
        _zone_stream(draft if sys.platform == "win32" else target).write_bytes(mark)
    _copy_extended(source, draft, _EXTENDED)


def _copy_extended(source: Path, draft: Path, kind: int) -> None:
    """On macOS, where the quarantine is one of them, and on Linux."""
    if sys.platform == "darwin":
        if ctypes.CDLL(None, use_errno=True).copyfile(bytes(source), bytes(draft), None, kind) < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    elif sys.platform == "linux":
        try:
            names = os.listxattr(source)
        except OSError:
            return
        for name in names:
            if name.startswith("user." if kind == _EXTENDED else "system."):
                os.setxattr(draft, name, os.getxattr(source, name))
