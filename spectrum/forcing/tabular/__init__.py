"""Forcing from tables: series, station visits and profiles."""

from spectrum.forcing.tabular.reader import TableReader

__all__ = ["TableReader"]
