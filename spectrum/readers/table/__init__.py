"""The meaning of a table of samples: series, station visits, moorings and casts."""
