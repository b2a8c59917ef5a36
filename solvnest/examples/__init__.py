"""Example funds. Their policies, assets, volatilities and mortality are all illustrative."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import pandas as pd

from solvnest.errors import InputError
from solvnest.examples import company, funds, large, market
from solvnest.storage.exporting import to_csv, writing_to

Tables = dict[str, pd.DataFrame]
FUNDS: dict[str, Callable[[], Tables]] = {
    "savings": funds.savings,
    "pension": funds.pension,
    "mixed": funds.mixed,
}


def write_example(directory: Path, name: str = "savings", policies: int | None = None) -> Path:
    """Write an example, or a generated fund of this many `policies`. Nothing is overwritten.

    The `company` keeps its own shape at any number of policies.
    """
    package = files(__name__)
    if name == "company":
        template = package.joinpath("company.toml").read_text("utf-8")
        tables, settings = company.generate(template, policies)
    elif policies is None:
        tables, settings = FUNDS[name](), package.joinpath(f"{name}.toml").read_text("utf-8")
    else:
        tables, settings = large.generate(policies)
    tables = market.tables() | tables
    text = package.joinpath("market.toml").read_text("utf-8") + "\n" + settings
    content = {"close.toml": text.encode()}
    content |= {file: to_csv(table) for file, table in tables.items() if f'"{file}"' in text}
    with writing_to(directory):
        for file, wanted in content.items():
            if (directory / file).exists() and (directory / file).read_bytes() != wanted:
                raise InputError(
                    f"{directory / file} already exists, and differs. Choose another folder."
                )
        directory.mkdir(parents=True, exist_ok=True)
        for file, wanted in content.items():
            (directory / file).write_bytes(wanted)
    return directory / "close.toml"
