"""The compiled projection. `year.py` is its table of contents."""
