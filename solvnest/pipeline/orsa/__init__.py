"""The solvency ratio in the years ahead."""
