"""The one-year loss distribution."""
