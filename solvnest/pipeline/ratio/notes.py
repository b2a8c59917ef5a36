"""What the proxy of the ratio holds still, where it jumps, and what it does not reach."""

from collections.abc import Iterator, Sequence

from solvnest.capital.ratio_crossings import TOGETHER
from solvnest.capital.standard_formula.statements import Statement
from solvnest.pipeline.ratio.terminal import level_of
from solvnest.pipeline.stage import Job, StageResults
from solvnest.wording import listed

SMALL_JUMP = 0.005  # of the SCR


def held_still(job: Job) -> Iterator[str]:
    """What would move with the markets and does not here, with the amount at stake."""
    config, curves = job.config, job.inputs.curves
    factors, found = config.ratio_proxy.factors, job.results_of("scr")
    if curves.is_adjusted and any(name.endswith("spreads") for name in factors):
        bare = found["sensitivities"]["no volatility adjustment"]["own_funds"]
        yield (
            "In the proxy of the ratio, the volatility adjustment stays at "
            f"{1e4 * curves.details['volatility_adjustment']:.0f} bp, which adds "
            f"{found['own_funds'] - bare:,.0f} to own funds. It would rise with a wider spread of "
            "the whole market, so that move costs less than is shown."
        )
    if "equity" in factors and (outside := config.scr.other_assets_as("equity")):
        yield (
            f"In the proxy of the ratio, scr.other_assets of {outside:,.0f} keep their value when "
            "equity moves. List them among the assets for them to follow it."
        )


def jumps(statements: Sequence[Statement]) -> Iterator[str]:
    """That the SCR jumps within the ranges, if the worse interest shock changes there."""
    switches = [(*each.interest_switch(), each) for each in statements]
    rising = [each for each in switches if each[0] > 0]
    if rising and any(gap < 0 for gap, _, _ in switches):
        _, switched, nearest = min(rising, key=lambda each: each[0])
        scr = nearest.solved()["scr"]
        if (jump := abs(switched.solved()["scr"] - scr)) > SMALL_JUMP * scr > 0:
            yield (
                "Within the proxy's ranges, the worse interest shock changes between the fall and "
                f"the rise. The correlations change with it, and the SCR jumps by about {jump:,.0f}"
                f", or {jump / scr:.0%}. The proxy crosses that jump on a steep slope."
            )


def not_reached(crossings: Sequence[StageResults]) -> Iterator[str]:
    """For each threshold, the factors whose crossing, if they have one, is outside their range."""
    for threshold in dict.fromkeys(each["threshold"] for each in crossings):
        ways = [each for each in crossings if each["threshold"] == threshold]
        ends: dict[str, list[str]] = {}
        for each in ways:
            name = each["factor"]
            if name != TOGETHER and not any(x["move"] for x in ways if x["factor"] == name):
                ends.setdefault(name, []).append(level_of(name, each["end_of_range"]))
        if ends:
            named = listed([f"{name} ({', '.join(each)})" for name, each in ends.items()])
            yield (
                f"Any crossing of {100 * threshold:g}% by one factor lies outside the fitted range "
                f"for {named}. To find it, widen ratio_proxy.ranges."
            )
