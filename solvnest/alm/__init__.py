"""The fund: its policies, assets and management rules, their projection and valuation."""
