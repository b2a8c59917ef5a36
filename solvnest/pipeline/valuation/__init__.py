"""The fund and its best estimate."""
