"""A table gives the same cells however it was saved."""

import datetime
import gzip

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spectrum.errors import InputError
from spectrum.readers.cells import read_table, read_text, rows, text

CLEAN = "name,weight (g),warmth (°C)\nCôd,1500.5,8.25\nSprat,33,-1.5\nDab,0.001,12\n"
SEMICOLONS = CLEAN.replace(",", ";")
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, expect=(), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expect, **options)

    return write_and_read


SAVED = {
    "plain": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "utf-8 with a line in cp1252": CLEAN.encode() + "# Né\n".encode("cp1252"),
    "invisible differences": CLEAN.replace("ô", "o\u0302\u200b").replace(" ", "\u00a0"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "decimal comma between spaces": CLEAN.replace(",", " ").replace(".", ","),
    "thousands": CLEAN.replace("1500.5", '"1,500.5"'),
    "german thousands": SEMICOLONS.replace(".", ",").replace("1500", "1.500"),
    "french thousands": SEMICOLONS.replace(".", ",").replace("1500", "1\u202f500"),
    "typeset minus": CLEAN.replace("-", "−"),
    "fortran": CLEAN.replace("0.001", "1.0D-3"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Fish, measured in 2017\n\n" + CLEAN,
    "metadata": "Exported by,A. Person\nRows,3\n,,\n" + CLEAN,
    "comments": f"# It's a \"table; really\n{HEADER}\n# more\n{BODY}",
    "commented header": "# Fish\n# " + CLEAN,
    "group names": "Fish,Measures,\n" + CLEAN,
    "units row": "name,weight,warmth\n,g,°C\n" + BODY,
    "units row in brackets": "name,weight,warmth\n[-],[g],[°C]\n" + BODY,
    "square brackets": CLEAN.replace("(", "[").replace(")", "]"),
    "line break in a name": CLEAN.replace("weight (g)", '"weight\n(g)"'),
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("Dab", HEADER + "\nDab"),
    "footnote": CLEAN + "\nSource: a survey\n",
    "total": CLEAN + "Total,1533.501,\n",
    "markdown": "\n".join(
        f"| {line.replace(',', ' | ')} |" for line in [HEADER, "---,---,---", *BODY.splitlines()]
    ),
}


@pytest.mark.parametrize("expect", [(), ("name", "weight")])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(read, way, expect):
    table = read(SAVED[way], expect)
    assert table.columns == ["name", "weight", "warmth"]
    assert table.units == {"weight": "g", "warmth": "°C"}
    assert table.text("name") == ["Côd", "Sprat", "Dab"]
    assert table.numbers("weight").tolist() == [1500.5, 33, 0.001]
    assert table.numbers("warmth").tolist() == [8.25, -1.5, 12]


@settings(max_examples=60, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_floats_come_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    path.write_text("x,y\n" + "".join(f"{number!r},1\n" for number in numbers))
    assert read_table(path).numbers("x").tolist() == numbers


def test_blanks_are_nan_and_fill_values_are_left_alone(read):
    numbers = read("a,b\n1,\n2,NA\n3,#N/A\n4,-999\n5\n").numbers("b")
    np.testing.assert_array_equal(numbers, [np.nan, np.nan, np.nan, -999, np.nan])


def test_lines_count_everything_in_the_file(read):
    assert read('# note\n\na,b\n1,"two\nlines"\n\n3,x\n').lines.tolist() == [4, 7]


@pytest.mark.parametrize("corner", [",", '"",', ""])
def test_row_names_are_kept(read, corner):
    table = read(corner + "Cod,Dab\nCod,1,0.5\nDab,0.25,1\n", ("Cod", "Dab"))
    assert table.columns == ["", "Cod", "Dab"]
    assert table.numbers("Cod").tolist() == [1, 0.25]


def test_a_first_row_of_text_is_not_taken_for_units(read):
    with pytest.raises(InputError, match=r"line 2: 'large' in column 'weight' is not a number"):
        read("name,weight\nCod,large\nDab,3\nSole,4\n", ["name", "weight"]).numbers("weight")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows of data"),
        ("1,2\n3,4\n", "has no header"),
        ("a,b\n1,2\n3,4,5\n", "line 3: 3 cells under a header of 2"),
        ("a,b\n1,2,5\n2,4,5\n", "line 2: 3 cells under a header of 2"),
        ("a b c\n1 2 3\n4 5\n", "line 3: 2 cells .* write NA"),
        ('a,b\n1,"2\n3,4\n', "line 2: a quotation mark is not closed"),
        ("a,b\n1,2\n3,inf\n", "line 3: 'inf' in column 'b' is not a finite"),
        ("a,b\n1,2\n3,#DIV/0!\n", "line 3: '#DIV/0!'"),
        ("a,b\n1,1_0\n", "line 2: '1_0'"),
        ("a;b\n1;40,000\n", "may be 40.000 or 40000"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("b")


def test_options_settle_the_decimal_mark_and_the_encoding(read):
    assert read("a;b\n1;40,000\n", decimal=",").numbers("b") == [40]
    assert read("a;b\n1;40,000\n", decimal=".").numbers("b") == [40_000]
    assert read("a,b\nŁeba,1\n".encode("cp1250"), encoding="cp1250").text("a") == ["Łeba"]


def test_limits_are_refused_with_the_reason(read, monkeypatch):
    monkeypatch.setattr(rows, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="has 4 rows, and the limit is 3"):
        read(CLEAN)
    monkeypatch.setattr(text, "MAX_BYTES", 200)
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(b"1" * 1000))


def test_a_missing_file_offers_its_neighbour(tmp_path):
    (tmp_path / "species.csv").touch()
    with pytest.raises(InputError, match=r"no such file; did you mean 'species\.csv'"):
        read_text(tmp_path / "speceis.csv")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(tmp_path):
    data = [["Survey"], [], [None, "date", "warmth"], [None, datetime.date(2017, 3, 4), 0.1 + 0.7]]
    path = workbook(tmp_path / "a.xlsx", About=[["Read me"], ["first"]], Data=data)
    table = read_table(path, ["date"])
    assert table.columns == ["date", "warmth"]
    assert (table.text("date"), table.lines) == (["2017-03-04"], [4])
    assert table.numbers("warmth") == [0.1 + 0.7]


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", North=[["x"], [1]], South=[["x"], [2]])
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read_table(path, ["x"])
    assert read_table(path, ["x"], sheet="south").numbers("x") == [2]


def test_a_formula_without_a_result_is_not_a_blank(tmp_path):
    with pytest.raises(InputError, match="formula in B2"):
        read_table(workbook(tmp_path / "a.xlsx", Data=[["x", "y"], [1, "=A2*2"]]))
