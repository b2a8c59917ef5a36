"""A recurrent network from a path and its shocks to that path's deflated cash flows.

Only `network` and `training` import JAX, and only tasks import them.
"""
