"""Whether Python is installed as Excel needs it, and whether it starts and answers."""

import importlib.metadata
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from xlswing.core.kernel_cache import cache_folder
from xlswing.excel import cold_cache, install, server
from xlswing.excel.compiling import compile_kernels
from xlswing.excel.doctor.finding import FINE, NOTE, PROBLEM, Finding

_RECORD = "Run xlswing addin install, or xlswing new, from the Python that Excel should use."
_ANTIVIRUS = "If that fails, see whether an antivirus has quarantined or blocks it."
_REINSTALL = "Install xlswing again with pip."
_IMPORT_SECONDS = 120
#: A Windows program's signature and its kind of processor. Bytes 60 to 63 of the file say where they are.
_ARM64_HEADER = b"PE\0\0\x64\xaa"
#: Certain to be worth 10, and so solved with no kernel to compile.
_TRIAL = (
    *("payoff", "put", "strike", 110.0, "maturity", 1.0, "exercise", 1.0, "rights", 1.0),
    *("model", "black-scholes", "spot", 100.0, "vol", 0.0, "rate", 0.0),
)


def _pinned_xlwings() -> str:
    return next(need for need in importlib.metadata.requires("xlswing") or () if need.startswith("xlwings"))


def _reinstall(package: str) -> str:
    return f"Run: python -m pip install --force-reinstall --no-deps {package}"


def check_xlwings() -> Finding:
    pin = _pinned_xlwings()
    try:
        version = importlib.metadata.version("xlwings")
    except importlib.metadata.PackageNotFoundError:
        return Finding(PROBLEM, "xlwings is not installed.", _reinstall(pin))
    if pin != f"xlwings=={version}":
        return Finding(PROBLEM, f"xlwings is {version}, and the workbooks need {pin}.", _reinstall(pin))
    return Finding(FINE, f"xlwings is {version}.")


def check_cache() -> Iterator[Finding]:
    """A cold cache is warmed, so that the first cells need not wait."""
    folder = cache_folder()
    if not cold_cache.can_keep_kernels():
        text = f"Compiled kernels cannot be kept in {folder}, so every start compiles them again."
        yield Finding(NOTE, text, "Set the environment variable XLSWING_CACHE to a folder of your own.")
        return
    if not cold_cache.is_warm():
        yield Finding(NOTE, "The solvers are not compiled for this machine. Compiling takes a minute or two.")
        if failures := compile_kernels(lambda *_: None):
            yield Finding(PROBLEM, f"Compiling failed for {failures[0]}", _REINSTALL)
            return
    yield Finding(FINE, f"The solvers are compiled, and kept in {folder}.")


def check_start() -> Iterator[Finding]:
    """Follows Excel's steps, as far as the first that fails."""
    path = install.settings_file()
    settings = install.read_settings(path)
    interpreter = os.path.expandvars(settings.get(install.INTERPRETER, ""))
    for step in (
        lambda: _check_settings(path, settings, interpreter),
        lambda: _check_dll(interpreter),
        lambda: _check_imports(interpreter),
        lambda: _check_server(interpreter),
    ):
        finding = step()
        yield finding
        if finding.verdict == PROBLEM:
            return


def _check_settings(path: Path, settings: dict[str, str], interpreter: str) -> Finding:
    if not interpreter:
        return Finding(PROBLEM, f"{path} names no Python.", _RECORD)
    if not install.is_ansi(str(path)):
        remedy = "Copy that file into each workbook's folder, or switch on UTF-8 in Windows' region settings."
        return Finding(
            PROBLEM, f"Excel cannot open {path}: Windows' code page lacks some of its letters.", remedy
        )
    if path.read_bytes()[0] > 127:
        return Finding(PROBLEM, f"{path} was saved as Unicode, which Excel cannot read.", _RECORD)
    if not Path(interpreter).is_file():
        return Finding(PROBLEM, f"Excel is set to use {interpreter}, which is not there.", _RECORD)
    if settings.get("DEBUG UDFS", "").lower() == "true":
        return Finding(
            PROBLEM, "Excel waits for a debugger in place of Python.", f"Delete DEBUG UDFS from {path}."
        )
    if not Path(interpreter).parent.samefile(Path(sys.executable).parent):
        return Finding(NOTE, f"Excel uses {interpreter}, which is not this Python.", _RECORD)
    if any(word in interpreter + sys.base_prefix for word in ("WindowsApps", "OneDrive")):
        text = f"Excel uses {interpreter}. A Python from the Microsoft Store, or in OneDrive, may not start."
        return Finding(NOTE, text, "If so, install Python from python.org, and xlswing in a local folder.")
    return Finding(FINE, f"Excel uses {interpreter}.")


def _check_dll(interpreter: str) -> Finding:
    # Excel's bits decide which is loaded, not Python's.
    missing = [server.dll_name(bits) for bits in (64, 32) if server.find_dll(interpreter, bits) is None]
    if missing and _is_for_arm(interpreter):
        text = f"That Python is built for ARM64, and xlwings has no {missing[0]} in its package for ARM."
        remedy = (
            "Install the x64 Python from python.org, which Windows on ARM can run, and xlswing in that. "
            f"{_RECORD}"
        )
        return Finding(PROBLEM, text, remedy)
    if missing:
        text = f"{missing[0]} is neither beside that Python nor one folder up; pip --user puts it elsewhere."
        return Finding(
            PROBLEM, text, f"Use a virtual environment. {_reinstall(_pinned_xlwings())}. {_ANTIVIRUS}"
        )
    return Finding(FINE, "xlwings' DLLs are where Excel looks.")


def _is_for_arm(interpreter: str) -> bool:
    """From the program's own header, since an x64 Python on the same machine does get the DLLs."""
    try:
        with Path(interpreter).open("rb") as program:
            head = program.read(4096)
    except OSError:
        return False
    return head.startswith(_ARM64_HEADER, int.from_bytes(head[60:64], "little"))


def _check_imports(interpreter: str) -> Finding:
    """Apart from the server, whose DLL would wait two minutes and then not say why."""
    command = [interpreter, "-B", "-P", "-c", "import xlwings.com_server, swing_udfs"]
    try:
        run = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_IMPORT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding(PROBLEM, f"That Python does not run: {error}", f"{_RECORD} {_ANTIVIRUS}")
    if run.returncode:
        trace = run.stderr.decode(install.ANSI, "replace").strip()
        is_pywin32 = any(name in trace for name in ("win32", "pywintypes", "pythoncom"))
        remedy = _reinstall("pywin32") if is_pywin32 else "Install xlswing again with that Python's pip."
        return Finding(PROBLEM, "That Python cannot load the formulas: " + trace.rpartition("\n")[2], remedy)
    return Finding(FINE, "pywin32 and the formulas load.")


def _check_server(interpreter: str) -> Finding:
    try:
        with server.running_server(interpreter) as python:
            reply = python.CallUDF("swing_udfs", "SWING_PRICE", _TRIAL)
    except Exception as error:
        remedy = "Ask for cmd.exe and that Python to be allowed by the antivirus and by policy."
        return Finding(PROBLEM, f"Python does not answer through xlwings' DLL: {error}", remedy)
    if not isinstance(reply, float) or abs(reply - 10) > 1e-6:
        return Finding(PROBLEM, f"A put worth 10 is priced as: {reply}", _REINSTALL)
    return Finding(FINE, "Started as Excel starts it, Python prices a contract.")
