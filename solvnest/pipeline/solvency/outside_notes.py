"""What the capital stages assume of outside cash flows, with the amount at stake."""

from collections.abc import Iterator

from solvnest.alm.products.outside import BENEFITS, EXPENSES, PREMIUMS, discounted
from solvnest.capital.standard_formula.registry import (
    LIFE_STRESSES,
    OUTSIDE_MARKETS,
    OUTSIDE_SHOCKS,
)
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.valuation.inputs.outside_flows import place_of
from solvnest.wording import WARNING


def on_outside_shocks(inputs: Inputs) -> Iterator[str]:
    """The shocks under which outside flows are not given, and how the others run off."""
    for product in inputs.outside_flows:
        curve, place = inputs.curves.valuation, place_of(product)
        worth, value = discounted(product.flows, curve).sum(axis=1), product.value(curve)
        if lacking := [name for name in LIFE_STRESSES if not product.is_given(name)]:
            yield (
                f"{WARNING}{place}: no flows are given under {', '.join(lacking)}, so benefits "
                f"worth {worth[BENEFITS]:,.0f} and premiums worth {worth[PREMIUMS]:,.0f} bear no "
                "such charge. Give them, or repeat the flows under a shock that does not move them."
                + " With none under catastrophe, the MCR counts no capital at risk on them."
                * ("catastrophe" in lacking)
            )
        if worth[EXPENSES] and not product.is_given("expense"):
            cost = product.value(curve, OUTSIDE_SHOCKS["expense"]) - value
            yield (
                f"{place}: no flows are given under expense, so all the expenses take that "
                f"shock's rise and its extra inflation, which costs {cost:,.0f}."
            )
        if lacking := [name for name in OUTSIDE_MARKETS if not product.is_given(name)]:
            yield (
                f"{place}: flows worth {value:,.0f} stay as they are under {', '.join(lacking)}, "
                "and are discounted on each shock's curve."
            )
        costs = {name: product.value(curve, each) - value for name, each in LIFE_STRESSES.items()}
        if charged := [f"{name} {cost:,.0f}" for name, cost in costs.items() if cost > 0]:
            yield (
                f"{place}: for the risk margin and at an ORSA's later dates, today's costs "
                f"({', '.join(charged)}) run off with the benefits and expenses still to come. An "
                "ORSA year's own deaths and lapses do not move these flows."
            )


def on_scaled_shocks(inputs: Inputs, mover: str) -> Iterator[str]:
    """How a risk factor or a sensitivity, which can take any size, moves outside flows."""
    for product in inputs.outside_flows:
        curve, place = inputs.curves.valuation, place_of(product)
        value = product.value(curve)
        changes = [
            f"{name} {product.value(curve, stress) - value:+,.0f}"
            for name, stress in OUTSIDE_SHOCKS.items()
            if product.is_given(name)
        ]
        if changes:
            yield (
                f"{place}: {mover} moves these flows in proportion to the shock that goes "
                f"its way, and the moves add up. At full size they change a value of {value:,.0f} "
                f"by: {', '.join(changes)}."
            )
        if lacking := [name for name in LIFE_STRESSES if not product.is_given(name)]:
            yield (
                f"{WARNING}{place}: no flows are given under {', '.join(lacking)}, so flows "
                f"worth {value:,.0f} stay as they are when {mover} goes that way."
            )


def on_unmoved_spreads(inputs: Inputs) -> Iterator[str]:
    """Which outside flows move with spreads, for a run whose credit factors cannot move them."""
    for product in (each for each in inputs.outside_flows if each.is_given("spread")):
        curve = inputs.curves.valuation
        change = product.value(curve, OUTSIDE_SHOCKS["spread"]) - product.value(curve)
        yield (
            f"{WARNING}{place_of(product)}: the generator's credit factors leave these flows as "
            f"they are. The spread shock changes their value by {change:+,.0f}."
        )
