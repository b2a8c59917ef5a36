"""What the years ahead simplify in the fund's assets, with the amounts at stake."""

from collections.abc import Iterator

from solvnest.alm.assets.lines import INDEXED
from solvnest.pipeline.inputs import Inputs


def asset_notes(inputs: Inputs) -> Iterator[str]:
    """Hedges that run out, linkers' inflation, and a column of credit that nothing reads."""
    assets, scenarios, given = inputs.assets, inputs.orsa_scenarios.values(), inputs.config.orsa
    years = max([*map(len, scenarios), given.years * (given.paths > 0 or not scenarios)])
    if (expiring := assets.is_hedge & ~assets.in_fund & (assets.maturity <= years)).any():
        yield (
            f"Derivatives with a nominal of {abs(assets.nominal) @ expiring:,.0f} expire by year "
            f"{years} and are not renewed, so later SCRs are without them."
        )
    if (linkers := assets.coupon_type == INDEXED).any():
        yield (
            f"Index-linked bonds worth {assets.market_value @ linkers:,.0f} earn each year's "
            "inflation, but are valued on the inflation that is expected today."
        )
    scaled = any("credit_intensity" in row for rows in scenarios for row in rows)
    if scaled and inputs.config.esg.credit == "none":
        yield (
            "orsa.scenarios: credit_intensity is not read, and no bond defaults. For it to apply, "
            'set esg.credit = "stochastic".'
        )
