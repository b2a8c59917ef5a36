"""Small policy files and asset lists, read in this process as a user's configuration names them."""

import pytest

from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from solvnest.wording import parted

CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"

[products]
euro = { kind = "savings", guaranteed_rate = 0.01, mortality = 0.01, lapses = 0.05 }
cover = { kind = "term", mortality = 0.01, lapses = 0.05 }
life = { kind = "annuity", guaranteed_rate = 0.01, mortality = 0.05 }
plan = { kind = "pension", guaranteed_rate = 0.01, mortality = 0.05, lapses = 0.01 }

[portfolio]
policies = "policies.csv"
assets = "assets.csv"
pooling = false
"""


class Book:
    """A folder whose `policies` or `assets` are written, then read. It keeps the last remarks."""

    def __init__(self, folder, kind):
        self.folder, self.kind, self.config = folder, kind, folder / "close.toml"
        self.config.write_text(CONFIG)
        (folder / "curve.csv").write_text("maturity,rate\n1,0.025\n150,0.025\n")

    def read(self, text=None, named=None, **settings):
        """The rows or lines. `named` replaces the file's name; a setting has __ for each dot."""
        if text is not None:
            (self.folder / f"{self.kind}.csv").write_text(text, "utf-8")
        overrides = {name.replace("__", "."): value for name, value in settings.items()}
        overrides |= {f"portfolio.{self.kind}": named} if named else {}
        self.inputs = Inputs(load_config(self.config, overrides))
        found = getattr(self.inputs, self.kind)
        self.notes, self.warnings = parted(self.inputs.notes_on([self.kind]))
        return found.rows if self.kind == "policies" else found

    def refusal(self, *arguments, **settings):
        """The one message with which reading stops."""
        with pytest.raises(InputError) as error:
            self.read(*arguments, **settings)
        (message,) = str(error.value).splitlines()
        return message
