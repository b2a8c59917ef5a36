"""What the breadth of assets costs, on `savings`, in one core's processor time."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import Row, calibrated
from solvnest.alm.fund import Portfolio, build_fund
from solvnest.alm.projection import Books, project
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example
from tests.real_books import (
    joined,
    lines,
    random_debt,
    random_fund,
    random_hedge,
)

ROUNDS, BLOCKS = 5, 8


def least(*functions: Callable[[], object]) -> list[float]:
    """Each one's least processor time. They take turns, because the machine's speed drifts."""
    seconds = np.full(len(functions), np.inf)
    for _ in range(ROUNDS):
        for place, function in enumerate(functions):
            start = time.thread_time()
            function()
            seconds[place] = min(seconds[place], time.thread_time() - start)
    return seconds.tolist()


def with_every_kind(portfolio: Portfolio, debts: int, options: int) -> Portfolio:
    """Half as much again, in that many bonds and loans of every kind, two funds, and hedges."""
    rng, size = np.random.default_rng(1), portfolio.assets.market_value.sum()
    rows = [random_debt(rng, 0.3 * size / debts) for _ in range(debts)]
    rows += [row for name in "ab" for row in random_fund(rng, name, 0.025 * size)]
    hedges = [random_hedge(rng, 0.2 * size / options) for _ in range(options)]
    rows += [row | {"maturity": rng.uniform(0.5, 15.0)} for row in hedges]
    management = replace(portfolio.management, impairment_threshold=0.2)
    return replace(portfolio, assets=joined(portfolio.assets, lines(*rows)), management=management)


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder / "fund")
    inputs, with_credit = calibrated(config, esg__credit="stochastic")
    models = replace(with_credit, credit=None)
    paths = with_credit.simulate(with_credit.draw(Sampling(BLOCK), 0))

    def projection(portfolio: Portfolio, models: Generator) -> Callable[[], object]:
        fund = build_fund(portfolio.with_models(models), models.curve, models.horizon)
        return lambda: project(fund, paths)

    def valuation(portfolio: Portfolio) -> Callable[[], object]:
        def run() -> None:
            fund = build_fund(portfolio.with_models(with_credit), models.curve, models.horizon)
            for _ in range(BLOCKS):
                project(fund, paths, Books.blank(fund, 1))

        return run

    own = inputs.portfolio
    few, many_options = with_every_kind(own, 180, 20), with_every_kind(own, 180, 10_000)
    with threadpool_limits(1):
        base, credit, kinds, both, options = least(
            *(projection(held, each) for held in (own, few) for each in (models, with_credit)),
            projection(many_options, with_credit),
        )
        small, large = least(valuation(few), valuation(with_every_kind(own, 19_980, 20)))
    for label, taken, target in (
        ("credit on", credit, ""),
        ("every kind held", kinds, ""),
        ("credit on and every kind held", both, "2"),
    ):
        figure = f"{taken / base:.2f} ({taken / BLOCK * 1e6:.1f} µs)"
        yield f"A path with {label}, over a plain one", figure, target
    yield "A path with 10,000 derivatives, over one with 20", f"{options / both:.2f}", "1"
    yield (
        f"Setting up and valuing 20,000 lines on {BLOCKS * BLOCK:,} paths, over 200 lines",
        f"{large / small:.2f} ({large:.2f} s against {small:.2f} s)",
        "1.2",
    )
