"""Curves, market models, their calibration, simulation and validation."""
