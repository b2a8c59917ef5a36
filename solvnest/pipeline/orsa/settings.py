"""Settings of the multi-year projection of solvency."""

from typing import Annotated

from solvnest.pipeline.settings.fields import Decimal, Section, Share, setting, within
from solvnest.pipeline.settings.files import TableFile

MOST_YEARS = 30


class OrsaSettings(Section):
    """`[orsa]`: the scenarios, new business and dividends of the years ahead."""

    scenarios: TableFile | None = setting(
        None,
        "What happens, by scenario and year. By default one in which indices earn their risk "
        "premia.",
    )
    years: int = setting(
        5, "Of that default scenario, and of the stochastic mode.", ge=1, le=MOST_YEARS
    )
    new_business: TableFile | None = setting(
        None, "The policies written at the start of each year, laid out as the policy file is."
    )
    dividend_share: Share = setting(0.5, "Of each year's profit after tax.", illustrative=True)
    paths: int = setting(
        0, "Real-world paths of the stochastic mode. 0 turns it off.", ge=0, le=100_000
    )
    inner: int = setting(
        256,
        "Risk-neutral paths for each of its valuations. Of an imported set, 16 times as many.",
        ge=16,
        le=8192,
    )
    threshold: Annotated[Decimal, within(0.0, 5.0)] = setting(
        1.0, "The ratio under which a year is a breach."
    )
