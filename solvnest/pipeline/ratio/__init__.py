"""The proxy of own funds, the SCR and the solvency ratio as markets move."""
