"""Settings of the recurrent cash-flow proxy."""

from typing import Literal

from solvnest.pipeline.settings.fields import Section, setting
from solvnest.pipeline.settings.files import TableFile


class ExportSettings(Section):
    """`[proxy.imported]`: another model's scenarios, cases and cash flows."""

    scenarios: TableFile = setting(..., "Returns, rates and deflators, by market, path and year.")
    cases: TableFile = setting(..., "Each case's market and shocks.")
    flows: TableFile = setting(..., "Cash flows, by case, path and year.")


class ProxySettings(Section):
    """`[proxy]`: the recurrent networks, their training and their test."""

    fund: str | None = setting(
        None, "The one of `[funds]` that is learnt. Needed only if several have policies."
    )
    networks: tuple[Literal["improved", "paper"], ...] = setting(
        ("improved", "paper"), "Each is trained with each of `cells`, side by side.", min_length=1
    )
    cells: tuple[Literal["gru", "lstm", "plain"], ...] = setting(
        ("gru",), "The kinds of recurrent cell.", min_length=1
    )
    units: int = setting(64, "In each layer.", ge=4, le=1024)
    layers: int = setting(2, "Of cells.", ge=1, le=8)
    paths: int = setting(
        262_144, "In the training set, rounded up to a multiple of 1,024.", ge=1, le=20_000_000
    )
    epochs: int = setting(2, "Passes over it, at most.", ge=1, le=10_000)
    patience: int = setting(8, "Rounds with no better validation loss before it stops.", ge=1)
    learning_rate: float = setting(0.005, "Adam's, at its highest.", gt=0, le=1)
    bias_penalty: float = setting(2.0, "The weight of the error in a path's total.", ge=0, le=1000)
    test_markets: int = setting(4, "Unseen curves and volatilities.", ge=1, le=1000)
    test_shocks: int = setting(10, "Unseen shocks, each run on each of those.", ge=1, le=1000)
    test_paths: int = setting(1024, "Of each case that is checked.", ge=16, le=1024)
    tolerance: float = setting(
        0.01, "The check fails if the best estimate's relative RMSE is above this.", gt=0
    )
    imported: ExportSettings | None = setting(None, "Learn from another model, not the engine.")
