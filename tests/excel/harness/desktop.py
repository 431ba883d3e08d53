"""A LibreOffice with a window, on a screen of its own, and a real keyboard and mouse: Xvfb and xdotool."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tests.excel.harness.libreoffice import Office, private_office, unavailable
from xlswing.excel.libreoffice.installation import LibreOffice
from xlswing.excel.libreoffice.remote import driven

_SETTING = '<item oor:path="/org.openoffice.{}"><prop oor:name="{}"><value>{}</value></prop></item>'
#: A new profile would greet the user with dialogs, which take the keyboard.
_NO_GREETINGS = [
    ("Office.Common/Misc", "ShowTipOfTheDay", "false"),
    ("Setup/Product", "ooSetupLastVersion", "99"),
]


def configure(office: LibreOffice, settings: list[tuple[str, str, str]]) -> None:
    items = "".join(_SETTING.format(*setting) for setting in settings)
    (office.profile / "user" / "registrymodifications.xcu").write_text(
        f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>', encoding="utf-8"
    )


class Desktop(Office):
    def __init__(self, driver, folder: Path, display: str):
        super().__init__(driver, folder)
        self._environment = os.environ | {"DISPLAY": display}

    def _do(self, *words) -> None:
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True, timeout=60)

    def type(self, text: str) -> None:
        """Four keys a second, whether or not Calc is ready for them."""
        # xdotool waits half of its delay between keys.
        self._do("type", "--delay", 500, text.replace("\n", "\r"))

    def click(self, x: int, y: int) -> None:
        self._do("mousemove", x, y, "click", 1)


@contextlib.contextmanager
def _screen() -> Iterator[str]:
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        unavailable("typing needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-noreset", "-r"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


@contextlib.contextmanager
def running_desktop() -> Iterator[Desktop]:
    with _screen() as display, private_office() as (office, folder):
        office.install_extension(folder / "xlswing.conf")
        configure(office, _NO_GREETINGS)
        environment = {"DISPLAY": display, "SAL_USE_VCLPLUGIN": "gen", "LC_ALL": "C.UTF-8"}
        with driven(office, environment, headless=False) as driver:
            yield Desktop(driver, folder, display)
