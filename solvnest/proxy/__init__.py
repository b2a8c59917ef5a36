"""Polynomial proxies of a value as a function of risk factors."""
