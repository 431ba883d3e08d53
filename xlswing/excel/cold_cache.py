"""Whether the kernels are compiled, and what a spreadsheet's cell does while they are not."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import event

from xlswing.batch import fingerprint
from xlswing.core.kernel_cache import cache_folder
from xlswing.core.output import write_whole

COMPILING = (
    "The solvers are being compiled in the background, which takes a minute or two. "
    "Then calculate again: Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice."
)


class StillCompiling(BaseException):
    """Not an Exception, so that no solver takes it for a refusal and falls back on another method."""


def can_keep_kernels() -> bool:
    probe = cache_folder() / f"probe-{os.getpid()}"
    try:
        # Not tempfile, which on Windows retries for hours in a folder that it may not write to.
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _record() -> Path:
    """Machine code serves one build, one Python and one kind of processor."""
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    # NUMBA_CPU_NAME and NUMBA_CPU_FEATURES make numba compile for another.
    chosen = [getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES")]
    made_for = fingerprint.code_fingerprint(), sys.version, numba.__version__, processor, chosen
    return cache_folder() / f"compiled-{hashlib.sha256(repr(made_for).encode()).hexdigest()[:12]}.json"


def record_warm() -> None:
    """Lists the cache's files, so that it counts as cold again once any is gone."""
    folder = cache_folder()
    files = [path.relative_to(folder).as_posix() for path in folder.glob("*/*.nb[ic]")]
    write_whole(_record(), json.dumps(files).encode())


def is_warm() -> bool:
    try:
        return all((cache_folder() / name).stat().st_size for name in json.loads(_record().read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def start_python(module: str, in_background: bool) -> "subprocess.Popen[bytes]":
    """With this process's modules, none from the current folder, and no window.

    One in the background has a low priority, and any other has pipes.
    """
    stream = subprocess.DEVNULL if in_background else subprocess.PIPE
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    flags |= getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) * in_background
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        creationflags=flags,
        stdin=stream,
        stdout=stream,
        stderr=subprocess.DEVNULL,
    )


class _Background(event.Listener):
    """It is tried once. Whatever is missing after that is compiled by the cell that needs it."""

    def __init__(self) -> None:
        self._lock, self._is_tried = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        with self._lock:
            if not self._is_tried and not is_warm():
                self._is_tried = True
                self._process = _start_compiling()
        if self._process is not None and self._process.poll() is None:
            raise StillCompiling(COMPILING)

    def on_end(self, _: Any) -> None:
        pass


def _start_compiling() -> "subprocess.Popen[bytes] | None":
    try:
        return start_python("xlswing.excel.compiling", in_background=True) if can_keep_kernels() else None
    except OSError:
        return None


def compile_in_background() -> None:
    """For a spreadsheet's server to call once. A cell whose kernel is not compiled then answers at once."""
    event.register("numba:compile", _Background())
