"""What xlswing puts on a user's machine: the settings file, new workbooks and the add-in."""

import contextlib
import csv
import os
import sys
from pathlib import Path

from xlswing.core.errors import SwingError
from xlswing.core.output import check_output, write_failure, write_whole
from xlswing.excel import PROJECT_NAME

INTERPRETER = "INTERPRETER_WIN"
ADDIN_NAME = "xlswing.xlam"
ON_WINDOWS = sys.platform == "win32"
#: VBA reads files, loads DLLs and starts programs in Windows' ANSI code page, never in UTF-8.
ANSI = "mbcs" if ON_WINDOWS else "utf-8"


def settings_file() -> Path:
    return Path.home() / f".{PROJECT_NAME}" / f"{PROJECT_NAME}.conf"


def _settings_lines(path: Path) -> list[bytes]:
    if not path.is_file():
        return []
    data = path.read_bytes()
    # Notepad may have saved it in a form that VBA cannot read.
    for mark, encoding in ((b"\xef\xbb\xbf", "utf-8-sig"), (b"\xff\xfe", "utf-16")):
        if data.startswith(mark):
            data = data.decode(encoding, "replace").encode(ANSI, "replace")
    return data.splitlines()


def read_settings(path: Path) -> dict[str, str]:
    """As xlwings' VBA reads them: names in any case, and the first of two wins."""
    rows = csv.reader(line.decode(ANSI, "replace") for line in _settings_lines(path))
    settings: dict[str, str] = {}
    with contextlib.suppress(csv.Error):
        for name, value in (row for row in rows if len(row) == 2):
            settings.setdefault(name.upper(), value)
    return settings


def record_interpreter() -> Path:
    """Tells Excel, for this user, to use this Python. Workbooks hold no path, so they can be mailed."""
    path = settings_file()
    ours = {INTERPRETER: ansi_path(sys.executable), "ADD_WORKBOOK_TO_PYTHONPATH": "false"}
    # A blank line would make VBA read past the end, or take values for names.
    lines = [
        f'"{name}","{value}"'.encode(ANSI)
        for name, value in (read_settings(path) | ours).items()
        if is_ansi(name + value)
    ]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    write_whole(path, b"".join(line + b"\r\n" for line in lines))
    return path


def is_ansi(text: str) -> bool:
    return text.encode(ANSI, "replace").decode(ANSI, "replace") == text


def ansi_path(path: str) -> str:
    """The path, or its short form if VBA cannot spell the long one."""
    if not is_ansi(path) and sys.platform == "win32":
        import win32api

        path = win32api.GetShortPathName(path)
    if not is_ansi(path):
        raise SwingError(
            f"Excel cannot start {path}, as Windows' code page lacks some of its letters: "
            "install xlswing in a folder with a plain name, such as C:\\xlswing."
        )
    return path


def workbook_path(name: str | Path, overwrite: bool = False) -> Path:
    """Where a new workbook goes, or a refusal."""
    if "://" in str(name):
        # Excel's Save As dialog gives this for a folder in OneDrive or SharePoint.
        raise SwingError(f"cannot write {name}: choose a local folder, and move the workbook afterwards.")
    path = Path(name)
    if not path.suffix and not path.is_dir():
        path = path.with_suffix(".xlsm")
    check_output(path)
    if path.suffix.lower() != ".xlsm":
        raise SwingError(f"cannot write {path}: the workbook has macros, so its name must end in .xlsm.")
    if path.exists() and not overwrite:
        raise SwingError(f"{path} already exists: choose another name, or open it with {open_command(path)}.")
    return path


def open_command(workbook: Path) -> str:
    return f'xlswing open "{workbook}"' if " " in str(workbook) else f"xlswing open {workbook}"


def write_template(name: str | Path, overwrite: bool = False) -> Path:
    # The builders are slow to load, and most commands need none.
    from xlswing.excel.sheets import template_bytes

    workbook_path(name, overwrite)
    template = template_bytes()
    # Asked again, because building takes a while.
    path = workbook_path(name, overwrite)
    write_whole(path, template)
    return path


def startup_folder() -> Path:
    """Excel opens every file in here, and trusts it. It is the user's own: no administrator is needed."""
    if not ON_WINDOWS:
        raise SwingError(
            "the add-in needs Excel on Windows; give --libreoffice, or --folder to write its file anyway."
        )
    roaming = os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming"
    return Path(roaming, "Microsoft", "Excel", "XLSTART")


def install_addin(folder: Path) -> Path:
    from xlswing.excel.addin import addin_bytes

    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / ADDIN_NAME, addin_bytes())
    return folder / ADDIN_NAME


def remove_addin(folder: Path) -> bool:
    """Whether it was there. The settings stay, since workbooks use them too."""
    try:
        (folder / ADDIN_NAME).unlink()
    except FileNotFoundError:
        return False
    except PermissionError:
        raise SwingError(f"cannot remove {folder / ADDIN_NAME}: close Excel and try again.") from None
    return True
