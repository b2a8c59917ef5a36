"""One module for each stage. None imports another."""
