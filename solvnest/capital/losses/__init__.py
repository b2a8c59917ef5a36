"""The one-year loss distribution: risk factors, the fund's value under them, and the tail."""
