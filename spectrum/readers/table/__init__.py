"""Forcing from tables: series, station visits and profiles."""

from spectrum.readers.table.reader import TableReader

__all__ = ["TableReader"]
