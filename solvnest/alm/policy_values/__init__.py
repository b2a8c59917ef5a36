"""Single policies' own values, which the engine's pools do not give."""
