"""The standard sensitivities of the solvency ratio, and its estimate between closes."""
