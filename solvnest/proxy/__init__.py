"""Proxies: polynomials and interpolants of a value, and a recurrent network of cash flows."""
