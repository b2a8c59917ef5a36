"""A user's own risks: a file of points, a history of rates, or the real-world generator."""
