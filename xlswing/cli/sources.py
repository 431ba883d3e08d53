"""What `xlswing run` reads: a table of deals or one of our workbooks, and perhaps a table of scenarios."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xlswing.batch.rows import read_heading
from xlswing.batch.tables import Table, read_table, table_of
from xlswing.core.errors import refusal
from xlswing.terms.files.loading import file_of, read_assignments
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.market import PRICE_TERMS, is_market_file
from xlswing.terms.vocabulary import MARKET


class Source(NamedTuple):
    """`files` are all that the run reads. `subject` is the part of a workbook that is priced."""

    deals: Table
    scenarios: Table | None
    shared: Mapping[str, Any]
    files: set[Path]
    subject: str
    #: The shared terms with their files still named, and doubts about the name=value words.
    unloaded: Mapping[str, Any]
    warnings: list[str]


def read_source(
    path: Path,
    sheet: str | None,
    scenario_path: Path | None,
    words: Sequence[str] = (),
    confined: bool = False,
) -> Source:
    """A file of scenarios takes the place of a workbook's own. Each name=value overrides every deal."""
    scenarios, subject = None, ""
    shared: Mapping[str, Any] = {}
    if path.suffix.lower() == ".toml":
        raise refusal("the input", path.name, "give a table with a row per deal, or use xlswing price")
    if is_our_workbook(path):
        from xlswing.excel.reading import read_workbook

        shared, deal_rows, scenario_rows, subject = read_workbook(path, sheet)
        deals = table_of(deal_rows, path.parent, confined)
        scenarios = table_of(scenario_rows, path.parent, confined) if scenario_rows else None
    elif sheet is None:
        deals = read_table(path, confined)
    elif path.suffix.lower() in (".xlsx", ".xlsm"):
        deals = read_table(path.with_name(f"{path.name}#{sheet}"), confined)
    else:
        raise refusal("--sheet", sheet, f"{path.name} is not a workbook; leave it out")
    warnings = [doubt for word in words for doubt in _override(deals, word)]
    files = {file_of(path), *deals.files(), *deals.named.paths(shared.values())}
    if scenario_path is not None:
        scenarios = read_table(scenario_path, confined)
        files.add(file_of(scenario_path))
    if scenarios is not None:
        files |= scenarios.files()
    return Source(deals, scenarios, deals.named.loaded(shared), files, subject, shared, warnings)


def _override(deals: Table, word: str) -> list[str]:
    """A file in a word is relative to the working folder, and one in a table to the table's."""
    label, _, cell = (part.strip() for part in word.partition("="))
    if not label or not cell or (meaning := read_heading(label)).action == "label":
        read_assignments([word])  # says what is wrong with it
        return []
    cell = cell.strip("'\"")
    if is_market_file(cell):
        NamedFiles().loaded({label: cell}, may_quote=True)  # a missing file stops the run, and not each row
        try:
            cell = os.path.relpath(os.path.realpath(cell), deals.folder.resolve())
        except ValueError:  # they are on different drives
            cell = os.path.realpath(cell)
    replaced = {ascii(old) for old in deals.override(label, cell)}
    if meaning.term in (*PRICE_TERMS, "index_forward", MARKET) and len(replaced) > 1:
        return [
            f"{word} replaces {len(replaced)} different prices: if they are for other "
            "markets, edit the table."
        ]
    return []


def is_our_workbook(path: Path) -> bool:
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return False
    from xlswing.excel.reading import is_workbook

    return is_workbook(path)
