"""Settings of the standard sensitivities."""

from typing import Literal

from solvnest.pipeline.settings.fields import Section, setting

Group = Literal[
    "rates", "key_rates", "spreads", "equity", "property", "volatility", "lapses", "lapse_laws",
    "expenses", "mortality", "management",
]  # fmt: skip


class StandardSetSettings(Section):
    """`[sensitivities]`: the standard set, which needs no setting."""

    groups: tuple[Group, ...] = setting(
        (), 'To run only some of them, such as `["rates", "lapse_laws"]`. By default all run.'
    )
