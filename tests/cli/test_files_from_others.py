"""A table from someone else names files, and its results go back to them."""

import csv
import io
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import xlswing as package
from tests.commands import read_table, write_table, xlswing
from tests.excel.template import opened, released, term_cell
from xlswing.batch.csv_output import write_csv
from xlswing.terms.files.named_files import NamedFiles

DEAL = {"name": "A", "payoff": "call", "strike": 46, "valuation_date": "2025-01-14", "start": "Feb-25"}
DEAL |= {"maturity": "Feb-25", "exercise": "daily", "max_daily": 10, "model": "black-scholes", "vol": 0.6}
DEAL |= {"rate": 0, "forward": "curve.csv"}
CURVE = "delivery,price\nQ1-25,47\n"
PRIVATE = {
    "words.csv": "user,password\nzqalice,zqhunter two\nzqbob,zqswordfish\n",
    "line.txt": 'zq token = "zqabc" and {"zqkey": "zq' + "x" * 200 + '"}\n',
    "pay.csv": "date,zqsalary,Zqbonus\n2025-02-01,-987654.25,-876543\n2025-02-02,-765432,-654321\n",
    "late.csv": "delivery,price\nQ1-25,47\nQ2-25,zq merger with acme\n",
    "twice.csv": "date,price\n19/07/1983,987654\n19/07/1983,876543\n",
    "slip.csv": "month,price\nJan-25,87654.3\nFeb-25,987654\nMar-25,76543.2\nApr-25,76543.2\n",
    "comma.csv": "date;price\n2025-02-01;987.654\n",
    "quote.csv": 'date,price\n2025-02-01,"zq\n2025-02-02,987654\n',
}
TERMS = ("forward", "vol", "rate", "holidays", "exercise", "period_limits", "hourly_shape", "strike")


@pytest.fixture(autouse=True)
def inbox(tmp_path, monkeypatch):
    (tmp_path / "inbox" / "curves").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    for name in ("inbox/curve.csv", "inbox/curves/ttf.csv", "mine.csv"):
        Path(name).write_text(CURVE, encoding="utf-8")


def run(deals, *words, output="out.csv"):
    return xlswing("run", write_table(Path("inbox/deals.csv"), deals), "-o", output, "--workers", 1, *words)


def statuses():
    return [row["status"] for row in read_table(Path("out.csv"))]


def leaks(text):
    text = text.lower().replace(",", "").replace(".", "")
    return [
        mark for mark in ("zq", "xxx", "acme", "98765", "87654", "76543", "65432", "1983") if mark in text
    ]


@pytest.fixture
def private():
    for name, text in PRIVATE.items():
        Path(name).write_text(text, encoding="utf-8")
    book = openpyxl.Workbook()
    for title in ("zq layoffs", "zq pay"):
        book.create_sheet(title).append([987654, 876543])
    book.save("sheets.xlsx")
    return [f"../{name}" for name in (*PRIVATE, "pay.csv#none", "sheets.xlsx", "sheets.xlsx#none")]


def test_no_status_quotes_a_file(private):
    outcome = run([DEAL | {term: name} for name in private for term in TERMS], "--hedges")
    results = [Path(name).read_text(encoding="utf-8") for name in ("out.csv", "out-hedges.csv")]
    assert not leaks(" ".join([*statuses(), *results[1:], outcome.err.replace(str(Path.cwd()), "")]))
    late = statuses()[private.index("../late.csv") * len(TERMS)]
    assert "row 3" in late and "xlswing read ../late.csv" in late


def test_nor_does_a_scenario_a_frame_or_an_explanation(private):
    run([DEAL], "--scenarios", write_table(Path("inbox/s.csv"), [{"forward": name} for name in private]))
    deals = pd.DataFrame([DEAL | {"forward": name} for name in private])
    said = [*statuses(), *package.price_table(deals, folder="inbox", workers=1)["status"]]
    for name in private:
        write_table(Path("inbox/deals.csv"), [DEAL | {"forward": name}])
        terms = "".join(f'{term} = "{value}"\n' for term, value in (DEAL | {"forward": name}).items())
        Path("inbox/deal.toml").write_text(terms, encoding="utf-8")
        said += [xlswing("explain", file, "vol=0.5").err for file in ("inbox/deals.csv", "inbox/deal.toml")]
    assert all(said) and not leaks(" ".join(said).replace(str(Path.cwd()), ""))


def test_a_status_still_quotes_the_tables_own_cells_and_the_users_own_file(private):
    run([DEAL | {"vol": "high"}, DEAL | {"max_daily": -47}])
    assert 'vol is "high"' in statuses()[0] and "max_daily is -47" in statuses()[1]
    run([DEAL], "forward=late.csv")
    assert "acme" in statuses()[0]


def test_small_values_are_hidden_and_a_date_that_the_file_lacks_is_not():
    Path("inbox/a.csv").write_text("date,price\n2025-02-01,21\n2025-02-01,22\n", encoding="utf-8")
    Path("inbox/b.csv").write_text("date,price\n2025-01-02,21\n2025-01-03,22\n", encoding="utf-8")
    run([DEAL | {"forward": "a.csv"}, DEAL | {"forward": "b.csv"}])
    twice, short = statuses()
    assert "row 3" in twice and "21" not in twice and "22" not in twice
    assert "no value for 2025-02-01" in short


def test_files_from_outside_are_listed():
    mine = str(Path("mine.csv").resolve())
    deals = [DEAL, DEAL | {"name": "B", "forward": "../mine.csv"}]
    outcome = run(deals, output="out.xlsx")
    assert outcome.code == 0 and outcome.err == f"Read from outside the table's folder: {mine}\n"
    assert any(mine in row for row in openpyxl.load_workbook("out.xlsx")["Record"].values)
    assert mine in xlswing("explain", "inbox/deals.csv", "vol=0.5").err
    frame = pd.DataFrame(deals)
    assert package.price_table(frame, folder="inbox", workers=1).attrs["files outside"] == [mine]
    assert package.explain(frame, frame, folder="inbox").files_outside == (mine,)


def test_a_confined_run_reads_only_its_folder_and_what_the_user_names():
    inside = [
        "curve.csv",
        "curves\\ttf.csv",
        "curves/../curve.csv#price",
        str(Path("inbox/curve.csv").resolve()),
    ]
    outside = ["../mine.csv", "..\\mine.csv", "curves/../../mine.csv#price", str(Path("mine.csv").resolve())]
    outside += ["../none.csv", "C:\\mine.csv", "../mine.csv#/../inbox/curve.csv"]
    assert run([DEAL | {"forward": name} for name in (*inside, *outside)], "--confined").code == 1
    assert statuses()[: len(inside)] == ["OK"] * len(inside)
    assert all("is outside" in status for status in statuses()[len(inside) :])
    assert run([DEAL], "--confined", "forward=mine.csv").code == 0


def test_every_command_can_be_confined():
    deal = DEAL | {"forward": "../mine.csv"}
    Path("inbox/deal.toml").write_text("".join(f'{a} = "{b}"\n' for a, b in deal.items()), encoding="utf-8")
    write_table(Path("inbox/deals.csv"), [deal])
    for words in (
        ("price", "inbox/deal.toml"),
        ("explain", "inbox/deal.toml"),
        ("explain", "inbox/deals.csv"),
    ):
        assert xlswing(*words, "vol=0.5").code == 0
        assert "confined" in xlswing(*words, "vol=0.5", "--confined").err
    run([DEAL], "--scenarios", write_table(Path("inbox/s.csv"), [{"forward": "../mine.csv"}]), "--confined")
    assert "confined" in statuses()[0]
    frame, options = pd.DataFrame([deal]), {"folder": "inbox", "confined": True}
    for function in (package.price_table, package.hedge_table):
        assert "confined" in function(frame, workers=1, **options)["status"][0]
    with pytest.raises(package.SwingError, match="confined"):
        package.explain(frame, frame, **options)


def test_a_workbook_names_files_as_a_table_does(private):
    book = opened(released())
    for name, words in (("../late.csv", []), ("../mine.csv", ["--confined"])):
        term_cell(book, "Model", "vol").value = name
        book.save("inbox/book.xlsx")
        outcome = xlswing("run", "inbox/book.xlsx", "--no-scenarios", "-o", "out.csv", "--workers", 1, *words)
        assert outcome.code and ("confined" if words else "xlswing read") in outcome.err
        assert not leaks(outcome.err.replace(str(Path.cwd()), ""))


def test_a_link_is_followed_only_within_the_folder():
    try:
        for link, target in {
            "a.csv": "../mine.csv",
            "up": Path.cwd(),
            "b.csv": "curves/ttf.csv",
            "c.csv": "c.csv",
        }.items():
            Path("inbox", link).symlink_to(Path(target), target_is_directory=link == "up")
    except OSError:
        pytest.skip("this account cannot make links")
    run([DEAL | {"forward": name} for name in ("a.csv", "up/mine.csv", "c.csv", "b.csv")], "--confined")
    assert ["confined" in status for status in statuses()] == [True, True, True, False]


@pytest.mark.parametrize(
    "name",
    [
        r"\\host.invalid\s\a.csv",
        "//host.invalid/s/a.csv",
        r"\\?\UNC\host.invalid\s\a.csv",
        r"\??\UNC\h\a.csv",
        "file://host.invalid/a.csv",
    ],
)
def test_a_network_path_is_refused_untouched(name, monkeypatch):
    def guarded(real):
        def call(path, *arguments, **options):
            assert "a.csv" not in str(path) and "host" not in str(path)
            return real(path, *arguments, **options)

        return call

    for module, function in ((os, "stat"), (os, "lstat"), (os, "readlink"), (io, "open")):
        monkeypatch.setattr(module, function, guarded(getattr(module, function)))
    named = NamedFiles("inbox", confined=True)
    with pytest.raises(package.SwingError, match="is a network path"):
        named.loaded({"forward": name})
    assert not named.paths([name]) and not named.contents([name])


@pytest.mark.parametrize("separator", ",;\t| ")
def test_no_cell_is_a_formula_whatever_the_separator(separator):
    gaps = ["", "\n", "\r", "\r\n", ";", ",", "\t", "|", " ", '\n"', ';"', "; ", "\n;", "\0"]
    formulas = ["=A1", "+A1", "-A1", "@A1", "-1+A1", "+1-A1", "\uff1dA1"]
    texts = [f"{start}{gap}{formula};x" for start in ("", "a") for gap in gaps for formula in formulas]
    write_csv(Path("out.csv"), [row for text in texts for row in ([text, 1], [1, text])], False)
    with Path("out.csv").open(newline="", encoding="utf-8-sig") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert len(cells) >= 2 * len(texts)
    assert not [cell for cell in cells if cell.lstrip(' "\0').startswith(tuple("=+-@\uff1d"))]


def test_ordinary_text_is_written_as_it_is():
    texts = ["-0.01", "-5%", "+1e-3", "Q1 - peak", "vol is -1: give more", "a=b", "1;-2", "2025-02-01", "M+1"]
    write_csv(Path("out.csv"), [texts], True)
    assert next(csv.reader([Path("out.csv").read_text(encoding="utf-8")])) == texts


def test_a_backtest_may_be_confined():
    Path("inbox/deal.toml").write_text('forward = "../mine.csv"\n', encoding="utf-8")
    outcome = xlswing("backtest", "mine.csv", "inbox/deal.toml", "--confined")
    assert outcome.code == 2 and "mine.csv" in outcome.err and "folder" in outcome.err
    assert "valuation_date" in xlswing("backtest", "mine.csv", "inbox/deal.toml").err
