"""Statutory regimes: each country's law on profit sharing, and the reserves that go with it."""
