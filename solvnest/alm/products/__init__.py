"""Products and policies, and each kind of product."""
