"""The market: curves, calibration, scenarios and their tests."""
