"""What is worked out from a run: diagnostics, steady states and calibration."""
