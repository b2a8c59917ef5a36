"""Settings of reinsurance treaties."""

from solvnest.pipeline.settings.fields import Section


class TreatySettings(Section):
    """One table under `[reinsurance]`."""
