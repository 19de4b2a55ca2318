"""Text files and tables as people save them."""

from spectrum.readers.cells.read import read_table
from spectrum.readers.cells.table import Table
from spectrum.readers.cells.text import read_text

__all__ = ["Table", "read_table", "read_text"]
