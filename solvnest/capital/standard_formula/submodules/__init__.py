"""One module for each sub-module of the standard formula, or for a few that are alike."""
