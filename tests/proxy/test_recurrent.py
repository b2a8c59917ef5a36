"""The recurrent proxy's mathematics."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from solvnest.proxy.recurrent.model import Design, Model
from solvnest.proxy.recurrent.network import Network, arrays_of, predict
from solvnest.proxy.recurrent.rows import Rows
from solvnest.proxy.recurrent.scaling import Errors, TrainingStatistics
from solvnest.proxy.recurrent.training import loss_of, train_round
from solvnest.proxy.recurrent.training_data import Checkpoint, Schedule
from solvnest.storage.folder import to_json
from tests import builders


def sample_rows(count, seed):
    """Each year pays the shock times last year's equity return, which takes a memory to learn."""
    rng = np.random.default_rng(seed)
    rows = Rows.of(builders.simulate(builders.generator(6), count, seed), np.zeros(2), None)
    shocks = rng.normal(size=(2, count))
    paid = 1 + 0.2 * shocks[0] + 2 * rows.economy[:-1, 0]
    return replace(rows, shocks=shocks, flows=np.stack([paid, 0.5 * paid], axis=1))


def untrained(rows, network, cell="gru", layers=1):
    statistics, design = TrainingStatistics.of(rows), Design(network, cell, 8, layers)
    return Model(design, ("a", "b"), statistics.limits, statistics.scaling(design.improved), {})


def test_the_papers_network_is_two_layers_of_gru_with_the_shocks_in_the_first_state():
    rows = sample_rows(70, 1)
    model = untrained(rows, "paper", layers=2)
    model = replace(model, weights=arrays_of(Network(model, 3)))
    weights, inputs = model.weights, rows.economy[1:, :8]
    inputs = (inputs - inputs.mean((0, 2), keepdims=True)) / inputs.std((0, 2), keepdims=True)
    for layer in (0, 1):
        into, within, bias, last = (
            weights[f".cells[{layer}].{name}"]
            for name in ("weight_ih", "weight_hh", "bias", "bias_n")
        )
        state, states = np.zeros((8, 70)), []
        if not layer:
            state[:2] = (rows.shocks - rows.shocks.mean(1)[:, None]) / rows.shocks.std(1)[:, None]
        for year in inputs:
            new, old = np.split(into @ year + bias[:, None], 3), np.split(within @ state, 3)
            reset, keep = expit(new[0] + old[0]), expit(new[1] + old[1])
            state = keep * state + (1 - keep) * np.tanh(new[2] + reset * (old[2] + last[:, None]))
            states.append(state)
        inputs = np.array(states)
    outputs = weights[".head.weight"] @ inputs + weights[".head.bias"][:, None]
    mean, size = rows.flows.mean((0, 2), keepdims=True), rows.flows.std((0, 2), keepdims=True)
    assert predict(model, rows) == pytest.approx(mean + size * outputs, abs=1e-4)


def test_the_loss_is_the_papers():
    errors = np.array([[1.0, 1.0], [-1.0, 2.0]])
    assert loss_of(errors, 2.0) == ((2 + 2 * 0) + (5 + 2 * 9)) / 2


@pytest.mark.parametrize(
    ("network", "cell"), [("improved", "gru"), ("paper", "lstm"), ("paper", "plain")]
)
def test_each_cell_learns_a_flow_that_needs_memory_and_its_file_gives_the_same(network, cell):
    seen, unseen = sample_rows(1024, 1), sample_rows(256, 2)
    point, schedule = Checkpoint(untrained(seen, network, cell)), Schedule(25, 0.03, 0.1, 25, 1)
    while not point.is_finished(schedule):
        point = train_round(point, schedule, seen, unseen, 1.0)
    flows = predict(point.best, unseen)
    assert np.std(flows - unseen.flows) < 0.2 * np.std(
        unseen.flows - unseen.flows.mean(2)[..., None]
    )
    again = Model.from_dict(json.loads(to_json(point.best.to_dict())))
    assert (predict(again, unseen) == flows).all()


def test_training_stops_when_the_validation_loss_has_not_fallen_for_a_while():
    schedule = Schedule(10, 0.1, 2.0, 2, 1)
    losses = [(3, 2, 2.5), (3, 2, 2.5, 2.1), (3, 2, 2.5, 1), tuple(range(10, 0, -1))]
    stops = [Checkpoint(None, validation=each).is_finished(schedule) for each in losses]
    assert stops == [False, True, False, True]


def test_the_correction_finds_a_bias_in_the_shocks_and_fits_no_noise():
    seen, unseen = sample_rows(1024, 1), sample_rows(1024, 2)
    scaling, rng = untrained(seen, "improved").scaling, np.random.default_rng(1)

    def corrected(bias):
        errors = [Errors.of(scaling, rows, rows.flows - bias(rows)) for rows in (seen, unseen)]
        return replace(scaling, trend=errors[0].correction(errors[1])).trend_of(unseen)

    def product(rows):
        return (0.3 + rows.shocks[0] * rows.shocks[1]) * np.ones(rows.flows.shape)

    assert corrected(product) == pytest.approx(product(unseen), abs=1e-4)
    noise = corrected(lambda rows: rng.normal(size=rows.flows.shape))
    assert np.sqrt(np.mean(noise**2)) < np.sqrt(7 / 1024)  # what least squares on its terms leaves
