"""From `[shocks]` to the risk factors, their correlation, and what they move in this fund."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import FACTORS, smallest_rate_fall
from solvnest.capital.losses.governments import Governments
from solvnest.capital.losses.moves import Moves
from solvnest.capital.losses.points import GivenRisks, OuterPoints
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.own_risks.sources import OwnRisks, has_credit_factors
from solvnest.pipeline.losses.own_risks.standard import is_repaired, read_risks
from solvnest.pipeline.losses.settings import DEFAULT_FACTORS, FactorName, ShockSettings
from solvnest.pipeline.solvency.outside_notes import on_scaled_shocks, on_unmoved_spreads

__all__ = [
    "extra_rate_fall", "factor_names", "factor_notes", "fitted_names", "fitted_points",
    "fitted_risks", "government_notes", "is_repaired", "read_governments", "read_moves",
    "read_points", "read_risks", "risks_of",
]  # fmt: skip

ROUNDING = 1e-5  # of a published rate


def read_points(inputs: Inputs) -> OuterPoints | None:
    """The outer points of `shocks.file`, with whole curves; None if there is no file."""
    file = OwnRisks.of(inputs).file
    return file.points if file else None


def fitted_points(inputs: Inputs) -> OuterPoints | None:
    """The same as a proxy reads them: curves as principal components, and no column of zeros."""
    return OwnRisks.of(inputs).reduced


def read_moves(inputs: Inputs, generator: Generator) -> Moves | None:
    """What the factors of the user's own risks do to the market; None if there are none."""
    return OwnRisks.of(inputs).moves(generator)


def factor_names(inputs: Inputs) -> tuple[str, ...]:
    """The names of `risks_of`, which are known before the generator is calibrated."""
    points = read_points(inputs)
    return points.names if points else OwnRisks.of(inputs).modelled


def risks_of(inputs: Inputs, generator: Generator | None) -> Risks:
    """All the factors, from whichever source. Only `shocks.real_world` needs the generator."""
    if points := read_points(inputs):
        return GivenRisks(points.factors, points.correlation, None, points.values)
    return OwnRisks.of(inputs).model(generator)


def fitted_names(inputs: Inputs) -> tuple[str, ...]:
    """The names of `fitted_risks`, which are known before the generator is calibrated."""
    if points := fitted_points(inputs):
        return points.names
    idle = _idle(inputs)
    return tuple(name for name in factor_names(inputs) if name not in idle)


def fitted_risks(inputs: Inputs, generator: Generator | None = None) -> Risks:
    """The factors of a proxy. Two of the defaults are left out if they cannot touch the fund."""
    if points := fitted_points(inputs):
        return points.smoothed()
    return risks_of(inputs, generator).without(_idle(inputs))


def _idle(inputs: Inputs) -> list[str]:
    if inputs.config.shocks.factors != DEFAULT_FACTORS:
        return []
    portfolio = inputs.portfolio
    held = [portfolio.products[number] for number in np.unique(portfolio.policies.product)]
    touches = {
        "mass_lapse": any(
            "lapses" in kind_of(product).settings and product.surrenderable for product in held
        )
        or any(product.is_given("lapse_mass") for product in inputs.outside_flows),
        "government_spread": read_governments(inputs) is not None,
    }
    return [name for name in touches if not touches[name]]


def extra_rate_fall(inputs: Inputs) -> Floats:
    """How much further than the regulation's shock rates fall at their quantile, by maturity."""
    fall = inputs.curves.valuation.spot - inputs.shocked_curves[1].spot
    if inputs.config.shocks.rate_fall == "regulatory":
        return np.zeros(len(fall))
    extra = smallest_rate_fall(len(fall)) - fall
    return np.where(extra > ROUNDING, extra, 0.0)


def read_governments(inputs: Inputs) -> Governments | None:
    """The bonds that bear a government spread; None if there are none."""
    given, with_spread = inputs.config.shocks, 0.0
    if has_credit_factors(factor_names(inputs)):
        return None
    if _government_factor(inputs) == "spread":
        with_spread = _size(given, "government_spread") / _size(given, "spread")
    governments = Governments.of(inputs.assets, with_spread)
    return governments if governments.lines.any() and not given.risk_free_governments else None


def factor_notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume of government bonds and of outside cash flows."""
    if not has_credit_factors(factor_names(inputs)):
        yield from government_notes(inputs)
    else:
        yield from on_unmoved_spreads(inputs)
    yield from on_scaled_shocks(inputs, "a risk factor")


def government_notes(inputs: Inputs) -> Iterator[str]:
    """How the loss treats the government bonds that `scr` exempts, with the amount at stake."""
    given, assets = inputs.config.shocks, inputs.assets
    governments, size = Governments.of(assets), _size(given, "government_spread")
    if not governments.lines.any():
        return
    held = assets.market_value[governments.lines].sum()
    loss = governments.loss(assets, inputs.curves.valuation, size)
    stake = (
        f"Government bonds worth {held:,.0f} bear no spread charge in `scr`. Adding {size:.2%} to "
        f"their spread takes {loss:,.0f} off today's value, before profit sharing."
    )
    factor = _government_factor(inputs)
    where = "the columns of shocks.file" if given.file else "shocks.factors"
    if given.risk_free_governments:
        yield f"{stake} The loss leaves that out, since shocks.risk_free_governments is set."
    elif factor is None:
        yield f"{stake} No factor stands for that: add government_spread to {where}."
    elif given.file and factor == "government_spread":
        yield f"{stake} They move by the government_spread column of shocks.file."
    else:
        note = f"{stake} The {factor} factor takes that as their 99.5% shock."
        if "government_spread" not in given.sizes:
            note += " The size is illustrative: set shocks.sizes.government_spread."
        if factor == "spread":
            note += f" Add government_spread to {where} for them to move on their own."
        yield note


def _government_factor(inputs: Inputs) -> str | None:
    names = factor_names(inputs)
    return next((name for name in ("government_spread", "spread") if name in names), None)


def _size(given: ShockSettings, name: FactorName) -> float:
    return given.sizes.get(name, FACTORS[name].rise)
