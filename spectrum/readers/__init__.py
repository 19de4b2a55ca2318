"""Files, Datasets and DataFrames in; forcing, species and observations out."""
