"""The best estimate of each line of business, split into the cash flows that the QRTs show."""

from collections.abc import Mapping

import pandas as pd


def split_present_values(
    flows: pd.DataFrame, totals: Mapping[str, float], best_estimates: Mapping[str, float]
) -> pd.DataFrame:
    """Present values by line: discretionary benefits (FDB), expenses, premiums and all benefits.

    `flows` has plain means by year and line. Each of the first three is scaled to the fund's figure
    in `totals`, which is after control variates. Benefits are what then gives each line its best
    estimate: benefits = best estimate - expenses + premiums.
    """
    by_line, values = flows.groupby("line").sum(), pd.DataFrame()
    for name in ("discretionary", "expenses", "premiums"):
        plain = by_line[f"deflated_{name}"]
        values[name] = plain * (totals[name] / plain.sum() if plain.any() else 0.0)
    values["benefits"] = pd.Series(best_estimates) - values["expenses"] + values["premiums"]
    return values
