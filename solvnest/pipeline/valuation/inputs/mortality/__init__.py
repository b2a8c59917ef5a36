"""Mortality tables in the layouts in which they are published, and adjustments to them."""
