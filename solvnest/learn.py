"""The libraries of the `learn` extra. Only modules that workers import on demand may use this."""

import os

# A worker is one core, and one thread adds in one order. JAX reads this when it starts.
os.environ.setdefault("PJRT_NPROC", "1")

import equinox as eqx
import jax
import jax.numpy as jnp
import optax

__all__ = ["eqx", "jax", "jnp", "optax"]
