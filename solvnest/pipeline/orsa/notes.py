"""What the years ahead simplify in the assets and the treaties, with the amounts at stake."""

from collections.abc import Iterator

from solvnest.alm.assets.lines import INDEXED
from solvnest.alm.reinsurance.treaties import MASS_LAPSE
from solvnest.pipeline.inputs import Inputs


def asset_notes(inputs: Inputs) -> Iterator[str]:
    """Hedges that run out, linkers' inflation, and a column of credit that nothing reads."""
    assets, scenarios, years = inputs.assets, inputs.orsa_scenarios.values(), _years(inputs)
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


def treaty_notes(inputs: Inputs) -> Iterator[str]:
    """Mass-lapse cover that runs out, and how the loss that it pays on is measured."""
    rows = [row for rows in inputs.orsa_scenarios.values() for row in rows]
    for treaty in (each for each in inputs.portfolio.treaties if each.kind == MASS_LAPSE):
        if treaty.term <= _years(inputs):
            yield (
                f"reinsurance.{treaty.name} ends with year {treaty.term} and is not renewed, so "
                "SCRs from then on are without it. To keep it, raise its term."
            )
        if any(row.get("mass_lapse", 0.0) > treaty.layer[0] for row in rows):
            yield (
                f"A scenario's mass lapse reaches reinsurance.{treaty.name}. The loss that it pays "
                "on is valued on the certainty-equivalent path, with no time value of options."
            )


def _years(inputs: Inputs) -> int:
    scenarios, given = inputs.orsa_scenarios.values(), inputs.config.orsa
    return max([*map(len, scenarios), given.years * (given.paths > 0 or not scenarios)])
