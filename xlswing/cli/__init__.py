"""The `xlswing` command.

A command is a module named after it, whose docstring is its help, with two functions:

    add_arguments(parser)
    run(arguments) -> int         the exit code
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from xlswing import __version__
from xlswing.core.errors import SwingError

COMMANDS = (
    "price",
    "report",
    "read",
    "run",
    "explain",
    "calibrate",
    "backtest",
    "new",
    "open",
    "addin",
    "doctor",
    "upgrade",
)
_REFUSED = 2
_INTERRUPTED = 130


def main(words: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if words is None else words)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows code page lacks most letters that a deal's name may have.
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(words)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        # The reader, such as `more`, has seen enough. Python flushes again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except SwingError as refusal:
        return _stop(str(refusal), _REFUSED)
    except OSError as error:
        return _stop(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.", _REFUSED)
    except KeyboardInterrupt:
        return _stop("interrupted.", _INTERRUPTED)


def _stop(message: str, code: int) -> int:
    print(f"xlswing: {message}", file=sys.stderr)
    return code


def _dispatch(words: list[str]) -> int:
    if words and words[0] in COMMANDS:
        command = importlib.import_module(f"xlswing.cli.{words[0]}")
        parser = argparse.ArgumentParser(prog=f"xlswing {words[0]}", description=command.__doc__)
        command.add_arguments(parser)
        # Terms may follow an option, as in `price deal.toml --json rights=3`; argparse cannot mix that
        # with a command's own subcommands.
        nested = any(action.nargs == argparse.PARSER for action in parser._actions)
        return int(command.run((parser.parse_args if nested else parser.parse_intermixed_args)(words[1:])))
    if words == ["--version"]:
        print(f"xlswing {__version__}")
        return 0
    overview = _overview()
    overview.parse_args(words)
    overview.print_help()
    return 0


def _overview() -> argparse.ArgumentParser:
    """Lists the commands. Only this imports them all."""
    parser = argparse.ArgumentParser(prog="xlswing", description="Price swing options.")
    parser.add_argument("--version", action="version", version=f"xlswing {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        commands.add_parser(name, help=importlib.import_module(f"xlswing.cli.{name}").__doc__)
    return parser
