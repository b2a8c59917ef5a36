"""The network itself, in Equinox. Its arrays are by `[year, row, input]`."""

from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.learn import eqx, jax, jnp
from solvnest.proxy.recurrent.model import Design, Model
from solvnest.proxy.recurrent.rows import KINDS, Rows

BATCH = 64  # rows; a larger one leaves the processor's cache, and is slower for each row
YEAR_CODE, CASE_CODE = 8, 16  # inputs that the improved network learns for itself


class PlainCell(eqx.Module):
    """Elman's recurrent cell: the tanh of a linear map of the inputs and the hidden state."""

    linear: eqx.nn.Linear

    def __init__(self, inputs: int, units: int, *, key: jax.Array) -> None:
        self.linear = eqx.nn.Linear(inputs + units, units, key=key)

    def __call__(self, inputs: jax.Array, hidden: jax.Array) -> jax.Array:
        return jnp.tanh(self.linear(jnp.concatenate([inputs, hidden])))


CELLS: dict[str, type] = {"gru": eqx.nn.GRUCell, "lstm": eqx.nn.LSTMCell, "plain": PlainCell}


class Network(eqx.Module):
    """The recurrent network, from a path's yearly and fixed inputs to its scaled flows.

    In the paper's, the shocks are the start of the first hidden state, and one head serves all
    years. The improved one codes the case into every state and every year's input, knows which year
    it is in, and has a head for each year as well. Its output is linear in the deflator, which is
    its last input, since a guaranteed payment is worth its amount times the deflator.
    """

    design: Design = eqx.field(static=True)
    shocks: int = eqx.field(static=True)
    cells: list[eqx.Module]
    head: eqx.nn.Linear
    case: eqx.nn.MLP | None = None
    year_codes: Any = None
    year_heads: Any = None

    def __init__(self, model: Model, seed: int = 0) -> None:
        design, keys = model.design, iter(jax.random.split(jax.random.key(seed), 16))
        self.design, self.shocks = design, len(model.shocks)
        units, inputs = design.units, model.scaling.yearly.shape[-1]
        outputs = len(KINDS) * (1 + design.improved)
        self.head = eqx.nn.Linear(units, outputs, key=next(keys))
        if design.improved:
            inputs, codes = inputs + YEAR_CODE + CASE_CODE, CASE_CODE + design.layers * units
            fixed = model.scaling.fixed.shape[-1]
            self.case = eqx.nn.MLP(fixed, codes, units, 1, jax.nn.silu, key=next(keys))
            waves = np.outer(np.log1p(np.arange(model.horizon)), np.arange(1, YEAR_CODE + 1))
            self.year_codes = jnp.asarray(np.cos(0.75 * waves), jnp.float32)
            self.year_heads = jnp.zeros((model.horizon, units, outputs))
        sizes = (inputs, *[units] * (design.layers - 1))
        self.cells = [CELLS[design.cell](size, units, key=next(keys)) for size in sizes]

    def __call__(self, yearly: jax.Array, fixed: jax.Array) -> jax.Array:
        (years, rows, _), design, deflator = yearly.shape, self.design, yearly[..., -1:]
        if design.improved:
            codes = jax.vmap(self.case)(fixed)
            starts = jnp.tanh(codes[:, CASE_CODE:]).reshape(rows, design.layers, design.units)
            case = jnp.broadcast_to(codes[:, :CASE_CODE], (years, rows, CASE_CODE))
            year = jnp.broadcast_to(self.year_codes[:, None], (years, rows, YEAR_CODE))
            yearly = jnp.concatenate([yearly, case, year], axis=-1)
        else:
            starts = jnp.zeros((rows, design.layers, design.units))
            starts = starts.at[:, 0, : self.shocks].set(fixed[:, : self.shocks])
        for layer, cell in enumerate(self.cells):
            yearly = _unroll(cell, yearly, starts[:, layer])
        outputs = jax.vmap(jax.vmap(self.head))(yearly)
        if not design.improved:
            return outputs
        level, slope = jnp.split(outputs + yearly @ self.year_heads, 2, axis=-1)
        return level + slope * deflator


def _unroll(cell: eqx.Module, inputs: jax.Array, start: jax.Array) -> jax.Array:
    has_memory = isinstance(cell, eqx.nn.LSTMCell)

    def step(state: Any, year: jax.Array) -> tuple[Any, Any]:
        state = jax.vmap(cell)(year, state)
        return state, state[0] if has_memory else state

    return jax.lax.scan(step, (start, jnp.zeros_like(start)) if has_memory else start, inputs)[1]


def arrays_of(tree: Any) -> dict[str, Floats]:
    """The arrays of a network or an optimiser's state, by their place in it."""
    leaves = jax.tree.leaves_with_path(eqx.filter(tree, eqx.is_array))
    return {jax.tree_util.keystr(place): np.asarray(leaf) for place, leaf in leaves}


def with_arrays(tree: Any, arrays: dict[str, Floats]) -> Any:
    """The network or optimiser's state, holding the arrays that `arrays_of` gave."""

    def put(place: Any, leaf: Any) -> Any:
        if not eqx.is_array(leaf):
            return leaf
        return jnp.asarray(arrays[jax.tree_util.keystr(place)].reshape(leaf.shape), leaf.dtype)

    return jax.tree.map_with_path(put, tree)


def by_row(values: Floats) -> Floats:
    """From the store's order, in which the row is last, to the network's."""
    return np.ascontiguousarray(np.swapaxes(values, -1, -2), np.float32)


def inputs_of(model: Model, rows: Rows) -> tuple[Floats, Floats]:
    """The scaled inputs: yearly ones by `[year, row, input]`, and fixed by `[row, input]`."""
    scaling = model.scaling
    return by_row(scaling.yearly_of(rows, model.design.improved)), by_row(scaling.fixed_of(rows))


@eqx.filter_jit
def _apply(network: Network, yearly: jax.Array, fixed: jax.Array) -> jax.Array:
    return network(yearly, fixed)


def predict(model: Model, rows: Rows) -> Floats:
    """The deflated cash flows that the network predicts, by `[year, kind, row]`."""
    flows = model.scaling.trend_of(rows)
    network, (yearly, fixed) = with_arrays(Network(model), model.weights), inputs_of(model, rows)
    batches = (np.arange(-(-len(rows) // BATCH) * BATCH) % len(rows)).reshape(-1, BATCH)
    outputs = np.hstack([_apply(network, yearly[:, each], fixed[each]) for each in batches])
    return flows + model.scaling.flow_scale[..., None] * outputs[:, : len(rows)].swapaxes(1, 2)
