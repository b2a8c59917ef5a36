"""Asset lines, and each kind of asset."""
