"""Models of the R package mizer, as it saves them or as a folder of tables."""
