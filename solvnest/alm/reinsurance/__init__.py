"""Reinsurance treaties, and what they recover under any stress."""
