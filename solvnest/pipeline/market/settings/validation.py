"""Settings of the tests of a scenario set."""

from typing import Annotated

from solvnest.pipeline.settings.fields import (
    Decimal,
    Section,
    Share,
    setting,
    within,
)


class ValidateSettings(Section):
    """`[validate]`: the limits of the martingale and repricing tests."""

    level: Annotated[Decimal, within(1e-6, 0.2)] = setting(
        0.01, "The chance that a sound set fails any test."
    )
    tolerance: Annotated[Decimal, within(1e-12, 0.01)] = setting(
        1e-5, "A yearly error of drift that is put down to rounding."
    )
    price_tolerance: Share = setting(
        0.1, "How far an imported set's option prices may be from the market's."
    )
    lowest_rate: Annotated[Decimal, within(-0.9, 0.0)] = setting(
        -0.10, "A one-year rate under this is extreme."
    )
    highest_rate: Share = setting(0.30, "So is one over this.")
    extreme_share: Share = setting(0.05, "The share of paths that may be extreme in any one year.")
