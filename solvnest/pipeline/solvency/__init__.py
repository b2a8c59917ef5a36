"""The standard formula, and the bridge between rule sets."""
