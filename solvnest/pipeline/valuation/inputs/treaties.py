"""From `[reinsurance]` to the treaties of the model."""

from dataclasses import replace

from solvnest.alm.fund import Portfolio
from solvnest.alm.reinsurance.treaties import Treaty
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading


def with_treaties(config: Config, reading: Reading, portfolio: Portfolio) -> Portfolio:
    """The portfolio with its treaties, in the order of their names."""
    return replace(portfolio, treaties=tuple(map(Treaty, sorted(config.reinsurance))))
