"""Text files and tables as people save them."""

from spectrum.tables.read import read_table
from spectrum.tables.table import Table
from spectrum.tables.text import read_text

__all__ = ["Table", "read_table", "read_text"]
