"""Finds LibreOffice, adds and removes the extension with its own tool unopkg, and opens workbooks in it."""

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from xlswing.core.errors import SwingError
from xlswing.core.output import write_whole
from xlswing.excel import install
from xlswing.excel.libreoffice import IDENTIFIER

_UNOPKG_SECONDS = 300
#: The system's Python says where it is, where it imports from, and where in an environment it would look.
_ASK_PATHS = (
    "import json, site, sys; print(json.dumps([sys.prefix, sys.path, site.getsitepackages(sys.argv[1:])]))"
)


def _candidates() -> Iterator[Path]:
    if found := shutil.which("soffice") or shutil.which("libreoffice"):
        yield Path(found).resolve().with_name("soffice.exe" if install.ON_WINDOWS else "soffice")
    if install.ON_WINDOWS:
        for variable in ("PROGRAMFILES", "PROGRAMW6432", "PROGRAMFILES(X86)"):
            if variable in os.environ:
                yield Path(os.environ[variable], "LibreOffice", "program", "soffice.exe")
    elif sys.platform == "darwin":
        for folder in (Path("/"), Path.home()):
            yield folder / "Applications/LibreOffice.app/Contents/MacOS/soffice"
    else:
        yield from sorted(Path("/opt").glob("libreoffice*/program/soffice"), reverse=True)


def _unopkg_beside(program: Path) -> Path:
    # On Windows it is the .com that prints.
    return program.with_name("unopkg.com" if install.ON_WINDOWS else "unopkg")


@dataclasses.dataclass(frozen=True)
class LibreOffice:
    program: Path
    #: The folder of its settings and extensions, if not the user's own.
    profile: Path | None = None

    @property
    def options(self) -> list[str]:
        return [f"-env:UserInstallation={self.profile.as_uri()}"] if self.profile else []

    @property
    def environment(self) -> dict[str, str]:
        """A Linux distribution's LibreOffice looks for its library beside the first python3 on the path."""
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONHOME"}
        if sys.platform == "linux":
            environment["PATH"] = os.pathsep.join(["/usr/bin", os.environ.get("PATH", os.defpath)])
        return environment

    def installed_version(self) -> str | None:
        listed = self._unopkg("list", failure="list LibreOffice's extensions")
        entry = re.search(rf"{re.escape(IDENTIFIER)}\s+\S+ (\S+)", listed)
        return entry[1] if entry else None

    def has_current_extension(self) -> bool:
        # The builder is slow to load, and most commands do not need it.
        from xlswing.excel.libreoffice.package import extension_version

        return self.installed_version() == extension_version(install.settings_file())

    def install_extension(self, settings_file: Path) -> None:
        """Its file stays beside the settings, from where Tools > Extensions can add it too."""
        from xlswing.excel.libreoffice.package import extension_bytes

        python_with_uno(self)
        path = settings_file.with_name("xlswing.oxt")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, extension_bytes(settings_file))
        self._unopkg("add", "--force", str(path), failure=f"add {path} to LibreOffice")

    def remove_extension(self) -> bool:
        """Whether it was there."""
        if self.installed_version() is None:
            return False
        self._unopkg("remove", IDENTIFIER, failure="remove the extension from LibreOffice")
        return True

    def keep_own_python(self, environment: Path, wanted: bool = True) -> None:
        """Lets the extension run in a LibreOffice that is started while this virtual environment is active.

        A Linux distribution's LibreOffice then takes the environment for its own, and finds no `uno`.
        A path file there, which does nothing in any other program, leads it back.
        """
        with contextlib.suppress(OSError, SwingError, ValueError):
            python, folder = python_with_uno(self), str(self.program.parent)
            if sys.platform != "linux" or python.startswith(folder):
                return
            asked = subprocess.run([python, "-I", "-c", _ASK_PATHS, str(environment)], capture_output=True)
            prefix, paths, sites = json.loads(asked.stdout)
            file = Path(sites[-1], "xlswing-libreoffice.pth")
            if not wanted:
                file.unlink()
            elif Path(prefix) != environment:
                file.parent.mkdir(parents=True, exist_ok=True)
                chosen = f"{[folder, *paths]!a} if {folder!a} in sys.path else sys.path"
                write_whole(file, f"import sys; sys.path[:] = {chosen}\n".encode())

    def open(self, workbook: Path) -> None:
        """Under the user's own macro security."""
        self._start(workbook.absolute().as_uri())

    def open_with_macros(self, workbook: Path, content: bytes) -> None:
        """The extension opens it, so that no setting changes. Its macros run if it still has this content."""
        token = secrets.token_hex(16)
        ticket = json.dumps([workbook.absolute().as_uri(), hashlib.sha256(content).hexdigest()])
        write_whole(install.settings_file().with_name(f"{token}.open"), ticket.encode())
        self._start(f"service:org.xlswing.Opener?{token}")

    def _start(self, address: str) -> None:
        subprocess.Popen(
            [str(self.program), *self.options, address],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def _unopkg(self, *words: str, failure: str) -> str:
        command = [str(_unopkg_beside(self.program)), *words, *self.options]
        try:
            run = run_tool(command, self.environment)
        except subprocess.TimeoutExpired:
            raise SwingError(f"cannot {failure}: it does not answer. Close it and try again.") from None
        # On Windows it prints UTF-16.
        printed = (run.stdout + run.stderr).replace(b"\0", b"").decode(errors="replace")
        if not run.returncode:
            return printed
        if "as root" in printed:
            remedy = "Run this as the user who will use LibreOffice, without sudo."
        elif not printed.strip():
            remedy = "It may be busy calculating: wait or close it, and try again."
        elif sys.platform == "linux":
            remedy = "Close LibreOffice, and check that it has Python (on Debian and Ubuntu, python3-uno)."
        else:
            remedy = "Close LibreOffice and try again."
        said = " ".join(printed.split())[:400]
        raise SwingError(f"cannot {failure}. {remedy}" + (f" It said: {said}" if said else ""))


def python_with_uno(office: LibreOffice) -> str:
    """LibreOffice's own on Windows and macOS, and usually the system's on Linux."""
    folder = office.program.parent
    own = (folder / "python.exe", folder / "python", folder.parent / "Resources" / "python")
    for python in (*map(str, own), shutil.which("python3", path=os.defpath), shutil.which("python3")):
        with contextlib.suppress(OSError):
            if python and not subprocess.run([python, "-c", "import uno"], capture_output=True).returncode:
                return python
    raise SwingError("LibreOffice lacks its Python: install it (on Debian and Ubuntu, python3-uno).")


def run_tool(command: list[str], environment: dict[str, str]) -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run(
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=_UNOPKG_SECONDS
    )


def find_libreoffice() -> LibreOffice | None:
    """A Snap or Flatpak is not found: it has no unopkg in reach, and could not start our Python."""
    found = (path for path in _candidates() if path.is_file() and _unopkg_beside(path).is_file())
    return next(map(LibreOffice, found), None)


def require_libreoffice() -> LibreOffice:
    office = find_libreoffice()
    if office is None:
        raise SwingError(
            "LibreOffice is not found: install it from libreoffice.org or your system's packages "
            "(not as a Snap or Flatpak), or put its program folder on PATH."
        )
    return office
