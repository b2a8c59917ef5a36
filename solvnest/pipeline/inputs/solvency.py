"""What the standard formula assumes where the inputs are silent."""

from collections.abc import Iterator

from solvnest.alm.assets import CASH, GOVERNMENT, UNRATED
from solvnest.capital.regulation import RuleSet
from solvnest.pipeline.inputs import Inputs


def formula_notes(inputs: Inputs, rules: RuleSet) -> Iterator[str]:
    given, assets = inputs.config.scr, inputs.assets
    if amounts := [name for name, amount in given.modules if amount]:
        yield f"These modules are not modelled, and are taken as given: {', '.join(amounts)}."
    if abs(given.symmetric_adjustment) > rules.symmetric_limit:
        yield f"The symmetric adjustment is held at its limit of {rules.symmetric_limit:.0%}."
    cash = assets.asset_class == CASH
    if unnamed := int(((assets.issuer == "") & ~cash & (assets.asset_class != GOVERNMENT)).sum()):
        yield f"{unnamed:,} asset lines have no issuer, and so bear no concentration charge."
    if (cash & (assets.rating == UNRATED) & (assets.market_value > 0)).any():
        yield "Unrated cash is taken to be at a bank that meets its solvency rules."
    rows = inputs.portfolio.policies
    if given.earned_premiums is None and rows.premium.any():
        yield "Operational risk uses year 1's premiums. Set scr.earned_premiums."
    if given.unit_linked_expenses is None and rows.unit_linked_reserve.any():
        yield "Operational risk uses year 1's expenses. Set scr.unit_linked_expenses."
