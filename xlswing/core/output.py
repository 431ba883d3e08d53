"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from xlswing.core.errors import SwingError
from xlswing.core.file_attributes import copy_marks, copy_permissions


def write_whole(path: str | Path, data: bytes, origin: Path | None = None) -> None:
    with whole_file(path, origin) as file:
        file.write(data)


@contextlib.contextmanager
def whole_file(path: str | Path, origin: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, with its permissions, only when the block ends well.

    If it is a version of the file `origin`, it takes the permissions of that, and its marks of distrust.
    """
    check_output(path)
    # Through a link, the file that it points to is the one to replace.
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".xlswing-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            # First, so that private contents are never open to others.
            copy_permissions(origin or target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if origin:
            copy_marks(origin, draft, target)
        draft.replace(target)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_output(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuses, before any work is done, a path that cannot be written or that is one of `inputs`."""
    target = Path(path)
    try:
        if not target.parent.is_dir():
            raise SwingError(f"cannot write {path}: there is no folder {target.parent}; make it first.")
        if not target.exists():
            return
        if not target.is_file():
            raise SwingError(f"cannot write {path}: it is a folder or a device; give the name of a file.")
        if any(Path(source).exists() and target.samefile(source) for source in inputs):
            raise SwingError(f"cannot write {path}: it is also an input; give the output another name.")
        if not target.stat().st_mode & stat.S_IWUSR:
            raise SwingError(f"cannot write {path}: it is read-only; give the output another name.")
    except OSError as error:
        raise write_failure(path, error) from error


def write_failure(path: str | Path, error: OSError) -> SwingError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "the disk is full; free some space or choose another disk"
    elif isinstance(error, PermissionError):
        remedy = (
            "it is open in Excel or another program, or its folder is read-only; close it or choose another"
        )
    else:
        remedy = f"{error.strerror or error}; choose another name or folder"
    return SwingError(f"cannot write {path}: {remedy}.")
