"""The water column and the sea floor of a run: its layers, their drivers and their outputs."""
