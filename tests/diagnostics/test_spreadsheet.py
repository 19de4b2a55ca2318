import numpy as np
import openpyxl
import pandas as pd
import pytest

from spectrum import InputError
from spectrum.output.spreadsheet import write_table

NAMES = ["=1+1", "+3 °C", "@cod", " -x", "007", "#N/A", 'a, "b"', "鳕鱼"]
TABLE = pd.DataFrame({"=name": NAMES, "value": [-1.5, np.nan, *[1 / 3] * 6]})


def test_a_workbook_holds_names_as_text_and_values_as_numbers(tmp_path):
    write_table(TABLE, tmp_path / "table.XLSX")
    with (tmp_path / "table.XLSX").open("rb") as file:
        names, values = openpyxl.load_workbook(file).active.columns
    assert [(cell.value, cell.data_type) for cell in names] == [(x, "s") for x in ["=name", *NAMES]]
    assert [cell.value for cell in values[1:4]] == [-1.5, None, pytest.approx(1 / 3, rel=1e-15)]


def test_no_text_of_a_csv_file_is_a_formula(tmp_path):
    write_table(TABLE, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    read = pd.read_csv(tmp_path / "table.csv", keep_default_na=False, na_values="")
    assert list(read["'=name"]) == [*(f"'{name}" for name in NAMES[:4]), *NAMES[4:]]
    np.testing.assert_array_equal(read["value"], TABLE["value"])
    assert list(TABLE["=name"]) == NAMES


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.csv or \.xlsx"):
        write_table(TABLE, tmp_path / "table.xls")
    with pytest.raises(InputError, match="more than a worksheet holds"):
        write_table(pd.DataFrame({"value": np.zeros(2**20)}), tmp_path / "table.xlsx")
    assert not list(tmp_path.iterdir())
