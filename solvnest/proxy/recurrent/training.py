"""One round of training: Adam over some rows, then the loss on the validation set."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.sampling import stream
from solvnest.learn import eqx, jax, optax
from solvnest.proxy.recurrent.network import (
    BATCH,
    Network,
    arrays_of,
    by_row,
    inputs_of,
    predict,
    with_arrays,
)
from solvnest.proxy.recurrent.rows import Rows
from solvnest.proxy.recurrent.training_data import Checkpoint, Schedule

WARM_UP = 0.02  # of the schedule; the rate then falls to nothing along a cosine
ADAM = optax.scale_by_adam(b2=0.99)


def loss_of(errors: Floats, bias_penalty: float) -> Floats:
    """Each year's squared error, plus the penalty times the squared error of their sum."""
    return ((errors**2).sum(axis=0) + bias_penalty * errors.sum(axis=0) ** 2).mean()


@eqx.filter_jit
def _step(
    network: Network, state: Any, batch: Any, scale: Floats, rate: Floats, penalty: float
) -> Any:
    yearly, fixed, target = batch
    loss, slopes = eqx.filter_value_and_grad(
        lambda net: loss_of(scale * net(yearly, fixed) - target, penalty)
    )(network)
    # Scaled to one length, so that a wild path moves the weights no more than any other.
    length = optax.tree.norm(slopes) + 1e-12
    moves, state = ADAM.update(jax.tree.map(lambda each: each / length, slopes), state)
    return eqx.apply_updates(network, jax.tree.map(lambda each: -rate * each, moves)), state, loss


def train_round(
    before: Checkpoint, schedule: Schedule, rows: Rows, validation: Rows, unit: float
) -> Checkpoint:
    """The checkpoint after one more round on these rows. Losses are in squares of `unit`."""
    model, number = before.best, len(before.validation)
    network = Network(model, int(stream(schedule.seed, "weights", 0).integers(2**31)))
    state = ADAM.init(eqx.filter(network, eqx.is_array))
    if number:
        network, state = with_arrays(network, before.weights), with_arrays(state, before.optimiser)
    yearly, fixed = inputs_of(model, rows)
    target = by_row((rows.flows - model.scaling.trend_of(rows)) / unit)
    scale = (model.scaling.flow_scale[:, None] / unit).astype(np.float32)
    order = stream(schedule.seed, "batches", number).permutation(len(rows))
    batches, losses = np.resize(order, (-(-len(rows) // BATCH), BATCH)), []
    for each, rate in zip(batches, _rates(schedule, number, len(batches)), strict=True):
        batch = yearly[:, each], fixed[each], target[:, each]
        network, state, loss = _step(network, state, batch, scale, rate[...], schedule.bias_penalty)
        losses.append(float(loss))
    model = replace(model, weights=arrays_of(network))
    errors = (predict(model, validation) - validation.flows) / unit
    unseen = float(loss_of(errors, schedule.bias_penalty))
    if not np.isfinite(unseen):
        raise InputError(
            f"proxy.learning_rate: the {model.design.name} network has diverged. Lower it."
        )
    return Checkpoint(
        model if unseen < min(before.validation, default=np.inf) else before.best,
        model.weights,
        arrays_of(state),
        (*before.training, float(np.mean(losses))),
        (*before.validation, unseen),
    )


def _rates(schedule: Schedule, number: int, steps: int) -> Floats:
    done = (number + (np.arange(steps) + 0.5) / steps) / schedule.rounds
    shape = np.minimum(done / WARM_UP, 0.5 * (1.0 + np.cos(np.pi * done)))
    return (schedule.learning_rate * shape).astype(np.float32)
