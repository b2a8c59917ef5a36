"""Derivatives: their prices today and under shocks, and their flows and values on paths."""
