"""The standard formula: shocks, their aggregation, the risk margin and own funds."""
