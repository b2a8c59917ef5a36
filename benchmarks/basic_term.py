"""lifelib's BasicTerm, written for two other libraries. It needs nothing of solvnest.

`python basic_term.py FOLDER PEER STEPS REPEATS` values the folder's policies with that many steps a
year. It prints the present values, and the least processor time from tables in memory to them.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

ISSUE, UPKEEP, INFLATION, SELECT = 300.0, 60.0, 0.01, 5
Valuation = Callable[[], list[float]]  # premiums, claims, and expenses with commissions


def by_step(folder: Path, steps: int, years: int) -> dict[str, np.ndarray]:
    """What is the same for every policy. Each step is discounted at its completed years' rate."""
    spot = np.r_[0.0, np.loadtxt(folder / "curve.csv", delimiter=",", skiprows=1)[:, 1]]
    year, time = np.arange(steps * years) // steps, np.arange(steps * years) / steps
    return {
        "year": year,
        "discount": (1.0 + spot[year]) ** -time,
        "staying": (1.0 - np.maximum(0.1 - 0.02 * year, 0.02)) ** (1.0 / steps),
        "expense": ISSUE * (time == 0) + UPKEEP / steps * (1.0 + INFLATION) ** time,
    }


def death_rates(folder: Path, steps: int) -> tuple[int, np.ndarray]:
    """The first age, and a step's rates by `[age, duration]`. No policy then takes a power."""
    table = np.loadtxt(folder / "mortality.csv", delimiter=",", skiprows=1)
    return int(table[0, 0]), 1.0 - (1.0 - table[:, 1:]) ** (1.0 / steps)


def under_heavylight(folder: Path, steps: int) -> Valuation:
    """Every policy at once, as NumPy vectors."""
    import heavylight
    import pandas as pd

    rows = pd.read_csv(folder / "policies.csv")
    age, term, assured, premium = (
        rows[x].to_numpy() for x in ("age", "term", "sum_assured", "premium")
    )
    (first, rates), shared = death_rates(folder, steps), by_step(folder, steps, term.max())

    class BasicTerm(heavylight.LightModel):
        def dying(self, year):
            return rates[age + year - first, min(year, SELECT)]

        def in_force(self, t):
            if t == 0:
                return np.ones(len(age))
            left = (self.in_force(t - 1) - self.deaths(t - 1)) * shared["staying"][t - 1]
            return left if t % steps else left * (t < steps * term)

        def deaths(self, t):
            return self.in_force(t) * self.dying(t // steps)

        def flows(self, t):
            premiums = self.in_force(t) @ premium / steps
            costs = shared["expense"][t] * self.in_force(t).sum() + premiums * (t < steps)
            return np.array([premiums, self.deaths(t) @ assured, costs])

    def value() -> list[float]:
        model = BasicTerm()
        return list(sum(each * model.flows(t) for t, each in enumerate(shared["discount"])))

    return value


def under_gaspatchio(folder: Path, steps: int) -> Valuation:
    """A row for each policy, with its steps in lists, as its tutorials do."""
    import polars as pl
    from gaspatchio import ActuarialFrame
    from gaspatchio.assumptions import Table

    rows = pl.read_csv(folder / "policies.csv").select("age", "term", "sum_assured", "premium")
    (first, rates), shared = death_rates(folder, steps), by_step(folder, steps, rows["term"].max())
    ages, durations = np.indices(rates.shape).reshape(2, -1)
    long = pl.DataFrame({"age": first + ages, "duration": durations, "qx": rates.ravel()})
    keys = {"age": "age", "duration": "duration"}
    mortality = Table(name="mortality", source=long, dimensions=keys, value="qx")
    shared |= {
        "duration": np.minimum(shared["year"], SELECT),
        "is_first": 1.0 * (shared["year"] == 0),
    }

    def value() -> list[float]:
        lists = (
            pl.lit(pl.Series([each.tolist()])).first().list.head(steps * pl.col("term")).alias(name)
            for name, each in shared.items()
        )
        af = ActuarialFrame(rows.with_columns(lists))
        af.attained = af.age + af.year
        af.dying = mortality.lookup(age=af.attained, duration=af.duration)
        af.kept = (1.0 - af.dying) * af.staying
        af.left = af.kept.cum_prod()
        af.in_force = af.left.projection.previous_period(fill_value=1.0)
        af.weight = af.in_force * af.discount
        af.claims = af.weight * af.dying
        af.upkeep = af.weight * af.expense
        af.first_year = af.weight * af.is_first
        af.pv_premiums = af.weight.list.sum() * af.premium / steps
        af.pv_claims = af.claims.list.sum() * af.sum_assured
        af.pv_costs = af.upkeep.list.sum() + af.first_year.list.sum() * af.premium / steps
        return list(af.select("pv_premiums", "pv_claims", "pv_costs").collect().sum().row(0))

    return value


if __name__ == "__main__":
    folder, peer, steps, repeats = sys.argv[1:]
    model = {"heavylight": under_heavylight, "gaspatchio": under_gaspatchio}[peer]
    valuation, seconds = model(Path(folder), int(steps)), []
    for _ in range(int(repeats)):
        start = time.process_time()
        values = valuation()
        seconds.append(time.process_time() - start)
    print(json.dumps({"values": values, "seconds": min(seconds)}))
