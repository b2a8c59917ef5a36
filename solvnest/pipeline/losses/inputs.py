"""From `[shocks]` to the risk factors, their correlation, and what they move in this fund."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    FACTORS,
    LOWEST_EIGENVALUE,
    choose_factors,
    nearest_correlation,
    regulatory_correlation,
    smallest_rate_fall,
)
from solvnest.capital.losses.governments import Governments
from solvnest.errors import InputError
from solvnest.esg.correlation import symmetric, without_rounding
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.settings import DEFAULT_FACTORS, FactorName, ShockSettings
from solvnest.pipeline.settings import Config
from solvnest.pipeline.solvency.outside_notes import on_scaled_shocks

ROUNDING = 1e-5  # of a published rate


def read_risks(config: Config) -> Risks:
    """The factors that the configuration names, with their joint distribution."""
    given = config.shocks
    adverse, sizes = dict[str, str](given.adverse.items()), dict[str, float](given.sizes.items())
    factors = choose_factors(given.factors, adverse, sizes, config.symmetric_adjustment)
    if given.correlation is None:
        matrix = regulatory_correlation(factors, config.rules)
    else:
        matrix = symmetric(np.array(given.correlation))
    if is_repaired(given):
        matrix = nearest_correlation(matrix)
    try:
        matrix = without_rounding(matrix, given.factors)
    except ValueError as error:
        raise InputError(f"shocks.correlation: {error}, or set shocks.repair = true.") from None
    return Risks(factors, matrix, given.degrees_of_freedom if given.copula == "student" else None)


def is_repaired(given: ShockSettings) -> bool:
    """Whether the user's matrix is to be replaced by the nearest positive definite one."""
    if not (given.repair and given.correlation):
        return False
    return bool(np.linalg.eigvalsh(symmetric(np.array(given.correlation)))[0] < LOWEST_EIGENVALUE)


def fitted_risks(inputs: Inputs) -> Risks:
    """The factors of a proxy. Two of the defaults are left out if they cannot touch the fund."""
    risks, portfolio = read_risks(inputs.config), inputs.portfolio
    if risks.names != DEFAULT_FACTORS:
        return risks
    held = [portfolio.products[number] for number in np.unique(portfolio.policies.product)]
    touches = {
        "mass_lapse": any(
            "lapses" in kind_of(product).settings and product.surrenderable for product in held
        )
        or any(product.is_given("lapse_mass") for product in inputs.outside_flows),
        "government_spread": read_governments(inputs) is not None,
    }
    return risks.without([name for name in touches if not touches[name]])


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
    if _government_factor(given) == "spread":
        with_spread = _size(given, "government_spread") / _size(given, "spread")
    governments = Governments.of(inputs.assets, with_spread)
    return governments if governments.lines.any() and not given.risk_free_governments else None


def factor_notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume of government bonds and of outside cash flows."""
    yield from government_notes(inputs)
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
    factor = _government_factor(given)
    if given.risk_free_governments:
        yield f"{stake} The loss leaves that out, since shocks.risk_free_governments is set."
    elif factor is None:
        yield f"{stake} No factor stands for that: add government_spread to shocks.factors."
    else:
        note = f"{stake} The {factor} factor takes that as their 99.5% shock."
        if "government_spread" not in given.sizes:
            note += " The size is illustrative: set shocks.sizes.government_spread."
        if factor == "spread":
            note += " Add government_spread to shocks.factors for them to move on their own."
        yield note


def _government_factor(given: ShockSettings) -> str | None:
    return next((name for name in ("government_spread", "spread") if name in given.factors), None)


def _size(given: ShockSettings, name: FactorName) -> float:
    return given.sizes.get(name, FACTORS[name].rise)
