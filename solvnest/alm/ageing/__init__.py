"""Rolling a portfolio forward by a real-world year."""
