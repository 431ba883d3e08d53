import datetime as dt
import zipfile

import openpyxl
import pytest
import xlsxwriter

from tests.terms.samples import GAS, gas, put, refused
from xlswing.terms import make_deal, read_history
from xlswing.terms.files import loading
from xlswing.terms.files.loading import (
    load_term_file,
    read_assignments,
    read_records,
    read_rows,
    with_files_loaded,
)

BOOK = "name,Strike (€),volume,maturity\nZürich,20.5,1300,2028-03-01\n007,21,2500.5,2028-03-31\n"
RECORDS = [["Zürich", "20.5", "1300", "2028-03-01"], ["007", "21", "2500.5", "2028-03-31"]]
TOML = """\
name = "Zürich"
[contract]
payoff = "Call"
strike = 20
valuation_date = 2027-09-15
start = "Win-27"
maturity = "Win-27"
exercise = "daily"
max_daily = 6_000
[model]
name = "Mean reverting"
volatility = "70%"
reversion = 4
rate = 0.03
"""


@pytest.fixture
def save(tmp_path):
    def write(content, name="deals é.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_delimiters_and_line_ends(save, encoding, delimiter, line_end):
    text = BOOK.replace(",", delimiter).replace("\n", line_end)
    records = read_records(save(text, encoding=encoding))
    assert records == (["name", "Strike (€)", "volume", "maturity"], RECORDS, [2, 3])


@pytest.mark.parametrize(
    "text",
    [
        "name;strike;volume;maturity\nZürich;20,5;1.300;2028-03-01\n007;21;2.500,5;2028-03-31",
        'name,strike,volume,maturity\nZürich,"20,5",1300,2028-03-01\n007,21,"2500,5",2028-03-31',
        'name,strike,volume,maturity\nZürich,20.5,"1,300",01/03/2028\n="007",21,"2,500.5",31/03/2028',
        "sep=|\nname|strike|volume|maturity\nZürich|20.5|1300|3/1/2028\n007|21|2500.5|3/31/2028",
        "Deals, as of today\n\n,,,\n" + BOOK + ",,,\n# end\n",
        ",name, strike, volume, maturity,\n0,Zürich, 20.5, 1300, 2028-03-01,\n1,007, 21, 2500.5, 2028-03-31,",
    ],
    ids=range(6),
)
def test_what_the_file_settles_comes_back_unambiguous(save, text):
    assert read_records(save(text)).rows == RECORDS


def test_another_column_settles_a_number_but_its_own_comes_first(save):
    assert read_rows(save("0,3;1.300\n0,4;2,500")) == [["0.3", "1300"], ["0.4", "2.500"]]
    assert read_rows(save("0,3\t1.300\n0,4\t2.5")) == [["0.3", "1.300"], ["0.4", "2.5"]]
    assert read_rows(save("volume\trights\n1,300\t5")) == [["volume", "rights"], ["1,300", "5"]]


def test_lines_count_titles_blank_lines_and_cells_of_two_lines(save):
    records = read_records(save('Book\n\nname,vol shift\n"two\nlines",0.1\n\nshort\n'))
    assert records == (["name", "vol shift"], [["two\nlines", "0.1"], ["short", None]], [4, 7])


def test_a_list_inside_a_cell_does_not_pass_for_the_delimiter(save):
    text = "name,strike,exercise\n" + "a,20,0.1;0.2;0.3;0.4;0.5;0.6;0.7;0.8\n" * 9
    assert read_records(save(text)).header == ["name", "strike", "exercise"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("strike,vol\n20,5,0,3\n", 'line 2 has "3" under no heading'),
        ('name,strike,vol\n"a,20,0.3\nb,21,0.4\n', "line 2 opens a quote"),
        ("vol,Volatility\n1,2\n", 'columns "vol" and "Volatility"'),
        ("strike;volume\n20;1.300\n", "line 2 .* write 1300 for thousands, or 1.3000"),
        ("1,2\n3,4\n", "no header row"),
        ("", "no header row"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
    ids=range(9),
)
def test_files_that_are_refused(save, content, message):
    with refused(message):
        read_records(save(content))


def test_missing_files_and_folders(tmp_path):
    with refused("does not exist"):
        read_rows(tmp_path / "none.csv")
    with refused("cannot be read"):
        read_rows(tmp_path)


def test_limits_on_size_and_rows(save):
    with refused("more than 500,000 lines"):
        read_rows(save("\n" * (loading.MOST_FILE_ROWS + 1)))
    with refused("more than 5,000,000 cells"):
        read_rows(save(("1," * 100 + "\n") * 50_001))
    with refused("a line of over 500,000 characters"):
        read_rows(save("1," * 250_001))
    path = save("")
    with path.open("wb") as file:
        file.truncate(loading.MOST_FILE_BYTES + 1)
    with refused("larger than 50 MB"):
        read_rows(path)


def test_a_history_with_titles_and_decimal_commas(save):
    text = "Day-ahead, base\nDatum;Preis\n02.01.2026;1.020,5\n01.01.2026;-3,125\n03.01.2026;\n"
    dates, prices = read_history(read_rows(save(text, encoding="cp1252")))
    assert (dates, prices.tolist()) == ([dt.date(2026, 1, 1), dt.date(2026, 1, 2)], [-3.125, 1020.5])


def _workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "mmm-yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def test_the_sheet_with_the_data_or_the_one_named(tmp_path):
    rows = [[dt.date(2027, 10, 1), 20.0], [dt.date(2027, 11, 1), 21.0]]
    assert read_rows(_workbook(tmp_path / "one.xlsx", {"Cover": [["Curves"]], "TTF": rows})) == rows
    two = _workbook(tmp_path / "two.xlsx", {"NBP": [[1, 2]], "TTF": rows})
    assert read_rows(f"{two}#ttf") == rows
    with refused("has the sheets NBP, TTF: name one"):
        read_rows(two)


def test_a_formula_with_no_saved_value_is_not_a_blank(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["yield", "=1/50"])
    book.save(tmp_path / "book.xlsx")
    with refused("cell B1 has a formula with no saved value"):
        read_rows(tmp_path / "book.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_with_sections(save, encoding):
    path = save((TOML + "forward = 21").replace("\n", "\r\n"), "deal.toml", encoding)
    assert make_deal(load_term_file(path)) == gas()


@pytest.mark.parametrize(
    "curve",
    [
        'forward = [["Q4-27", 20], ["Q1-28", 22]]',
        "[model.forward]\nQ4-27 = 20\nQ1-28 = 22",
        '[[forward]]\nperiod = "Q4-27"\nprice = 20\n[[forward]]\nperiod = "Q1-28"\nprice = 22',
        "forward = 'curves\\ttf.csv'",
    ],
)
def test_curves_in_toml_or_in_a_file_beside_it(save, tmp_path, curve):
    (tmp_path / "curves").mkdir()
    save("Period;Price\nQ4-27;20\nQ1-28;22,0\n", "curves/ttf.csv")
    terms = with_files_loaded(load_term_file(save(TOML + curve, "deal.toml")), tmp_path)
    assert make_deal(terms) == gas(forward={"Q4-27": 20, "Q1-28": 22})


def test_only_curves_and_lists_are_loaded_from_files(save, tmp_path):
    save("Holiday\n2027-12-24\n", "days.txt")
    terms = with_files_loaded({"name": "deal.csv", "Holidays": "days.txt"}, tmp_path)
    assert terms == {"name": "deal.csv", "Holidays": [["Holiday"], ["2027-12-24"]]}


def test_terms_in_a_table_file(save):
    text = "term,value\n" + "".join(f"{name},{value}\n" for name, value in GAS.items())
    assert make_deal(load_term_file(save(text))) == gas()
    with refused("in row 2 of deal.csv is not a term"):
        load_term_file(save("vol,0.3\nstrke,20", "deal.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate = 0\nvol = 30%", 'not valid TOML: .*line 2.*"vol = 30%"'),
        ("vol = 0.3\n[model]\nsigma = 0.4", "deal.toml: vol is given twice"),
        ("[forwrd]\nOct-27 = 20", "did you mean forward"),
    ],
)
def test_toml_that_is_refused(save, text, message):
    with refused(message):
        load_term_file(save(text, "deal.toml"))


def test_assignments():
    words = ["vol=20%", "Volatility=35%", "rights=3", "exercise=0.5,1", "model='black scholes'"]
    assert put().changed(read_assignments(words)) == put(vol=0.35, rights=3, exercise=[0.5, 1])
    for word in ("vol", "vol=", "=3"):
        with refused("write name=value"):
            read_assignments([word])


def test_cells_formatted_as_percentages(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Inventory", "Injection", "Withdrawal"], [0, 8000, 3400], [0.61234, 6000, 13500], [1, 0, 1]):
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = "0%"
    book.active["B2"].number_format = '0"%"'
    book.save(tmp_path / "ratchets.xlsx")
    store = {name: GAS[name] for name in GAS.keys() - {"payoff", "strike", "max_daily"}} | {"capacity": 1e5}
    deal = make_deal(with_files_loaded(store | {"ratchets": "ratchets.xlsx"}, tmp_path))
    assert [*deal.contract.ratchets[0], *deal.contract.ratchets[1]] == pytest.approx(
        [0, 8000, 3400, 61234, 6000, 13500]
    )


def test_a_huge_sheet_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    small = _workbook(tmp_path / "small.xlsx", {"Huge": [[1, 2]], "TTF": [["Oct-27", 20.0]]})
    row = b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>"
    with zipfile.ZipFile(small) as parts, zipfile.ZipFile(tmp_path / "huge.xlsx", "w", 8, True, 1) as huge:
        for name in parts.namelist():
            part = parts.read(name)
            huge.writestr(
                name, part.replace(b"</row>", b"</row>" + row * 50_000) if "sheet1" in name else part
            )
    assert read_rows(tmp_path / "huge.xlsx#TTF") == [["Oct-27", 20]]
    monkeypatch.delattr(openpyxl, "load_workbook")
    for read in (read_rows, read_records):
        with refused("00,000 cells in the sheet Huge"):
            read(tmp_path / "huge.xlsx")
