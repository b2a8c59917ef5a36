"""Studies of the asset allocation."""
