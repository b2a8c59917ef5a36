"""Recognising policy files, asset lists and the ORSA's scenarios."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from solvnest.alm.named_funds import SHAREHOLDER
from solvnest.arrays import Flags
from solvnest.errors import InputError
from solvnest.pipeline.inputs import USUAL_CURVE
from solvnest.pipeline.inspection.advice import as_setting
from solvnest.pipeline.inspection.recognition import Recognition, Sample, columns_read
from solvnest.pipeline.orsa import inputs as orsa
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft
from solvnest.pipeline.valuation.inputs.asset_lists.templates.fields import TPT
from solvnest.pipeline.valuation.inputs.asset_lists.templates.opening import (
    WIDE,
    Opener,
    is_by_code,
)
from solvnest.pipeline.valuation.inputs.assets import read_assets, read_lists
from solvnest.pipeline.valuation.inputs.policies import read_policies
from solvnest.pipeline.valuation.inputs.products import read_products
from solvnest.pipeline.valuation.inputs.sources import POLICIES
from solvnest.storage import cells
from solvnest.storage.advice import as_key
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.source import Column, options_of, with_options
from solvnest.storage.tables import Schema, Table

# A file is of a kind only if it has one of these columns.
OF_POLICIES = ("reserve", "unit_linked_reserve", "annuity", "sum_assured", "premium", "birth_date")
OF_ASSETS = ("kind", "market_value", "book_value", "nominal", "rating", "issuer")
ONE_PRODUCT, MOST_PRODUCTS = "main", 200
MOST_FUNDS = 50
FIXED_FORMAT = 10  # the evidence of a template
Settings = dict[str, dict[str, Any]]


def policies(sample: Sample) -> Recognition | None:
    """A policy file. Each product's kind is told from the amounts that its rows have."""
    table = _first_piece(sample, POLICIES)
    if not any(name in table for name in OF_POLICIES) and len(table.places) < 4:
        return None
    path = sample.path
    if "product" not in table and "product" not in table.rivals:
        options = options_of(path).with_column("product", Column(value=ONE_PRODUCT))
        path = with_options(path, options)
    kinds: dict[str, str] = {}
    for piece in sample.reading().pieces(path, POLICIES, POLICIES):
        kinds = _kinds(piece) | kinds
    kinds = dict(sorted(kinds.items())[:MOST_PRODUCTS])
    unset = {} if "guaranteed_rate" in table else {"guaranteed_rate": 0.0}
    products = {name: {"kind": kind, "mortality": 0.01} | unset for name, kind in kinds.items()}
    lines = ["[portfolio]", f"policies = {as_setting(path)}"]
    for name, kind in kinds.items():
        lines += ["", f"[products.{as_key(name)}]", f'kind = "{kind}"']
        lines += ["# mortality = ", *["# lapses = "] * (kind != "annuity")]
        lines += [f"# {setting} = " for setting in unset]
    lines += _fund_tables(sample, POLICIES)

    def read(config: Config, reading: Reading) -> None:
        read_policies(config, reading, read_products(config, reading))

    settings: Settings = {"portfolio": {"policies": path}, "products": products}
    return _tried(sample, table, "a policy file", "\n".join(lines), settings, read)


def assets(sample: Sample) -> Recognition | None:
    """An asset list. Bonds that have only a spread are priced on a stand-in for the curve."""
    table = _first_piece(sample, WIDE)
    has_codes = "templates" in table.rivals or is_by_code(table)
    if not (has_codes or any(name in table for name in OF_ASSETS)):
        return None
    with Findings().collecting():  # its own reader will say what is wrong
        table = next(Opener([sample.path])(sample.reading(), sample.path), table)
    by_code = isinstance(table, Draft)
    if not (by_code or "templates" in table.rivals or any(name in table for name in OF_ASSETS)):
        return None
    template = table.template if isinstance(table, Draft) else ""
    in_funds = not template and "parent" in table and "book_value" not in table
    setting = "look_through" if in_funds else "assets"

    def read(config: Config, reading: Reading) -> None:
        if in_funds:
            read_lists(config, reading, lambda: USUAL_CURVE, setting)
        else:
            read_assets(config, reading, lambda: USUAL_CURVE)

    kind = "what investment funds hold" if in_funds else "an asset list"
    kind += f" in {template}" if template else " by CIC code" * by_code
    toml = f"[portfolio]\n{setting} = {as_setting(sample.path)}"
    if template == TPT:
        toml += "\n# If it is what an investment fund holds, write look_through in place of assets."
    if not in_funds:
        toml = "\n".join([toml, *_fund_tables(sample, WIDE)])
    found = _tried(sample, table, kind, toml, {"portfolio": {setting: sample.path}}, read)
    return replace(found, evidence=max(found.evidence, FIXED_FORMAT * bool(template)))


def orsa_scenarios(sample: Sample) -> Recognition | None:
    """The ORSA's scenarios: named ones, by year."""
    table = _first_piece(sample, orsa.SCHEMA)
    if not ("scenario" in table and "year" in table and len(table.places) > 2):
        return None
    if all(text.isdigit() for text in table.labels("scenario")[1]):
        return None  # numbered paths are a scenario set's
    toml = f"[orsa]\nscenarios = {as_setting(sample.path)}"
    settings = {"orsa": {"scenarios": sample.path, "new_business": sample.path}}
    return _tried(sample, table, "the ORSA's scenarios", toml, settings, orsa.read_scenarios)


def _first_piece(sample: Sample, schema: Schema) -> Table:
    return next(sample.reading().pieces(sample.path, schema, schema))


def _fund_tables(sample: Sample, schema: Schema) -> list[str]:
    """A table for each name in a `fund` column, as comments: the column may mean something else."""
    names = set[str]()
    for piece in sample.reading().pieces(sample.path, schema, schema):
        if "fund" not in piece:
            return []
        names |= {name for name in piece.labels("fund")[1] if name and name.isprintable()}
    if not (tables := [f"# [funds.{as_key(name)}]" for name in sorted(names - {SHAREHOLDER})]):
        return []
    heading = (
        "# If its fund column names a company's funds, add these. Without them it is one fund."
    )
    return ["", heading, *tables[:MOST_FUNDS]]


def _kinds(table: Table) -> dict[str, str]:
    rows, names = table.labels("product")

    def having(column: str) -> Flags:
        amounts = cells.numbers(table.raw(column), table.piece.decimal_mark)[0]
        return np.bincount(rows, amounts > 0, len(names)) > 0

    saves = having("reserve") | having("unit_linked_reserve")
    is_cover = having("sum_assured") & ~saves
    kinds = np.where(having("annuity"), "annuity", np.where(is_cover, "term", "savings"))
    return {name: str(kind) for name, kind in zip(names, kinds, strict=True) if name}


def _tried(
    sample: Sample,
    table: Table,
    kind: str,
    toml: str,
    settings: Settings,
    read: Callable[[Config, Reading], object],
) -> Recognition:
    """The file as its own reader finds it, under these settings and no others."""
    opened: list[Table] = []
    reading = replace(sample.reading(), opened=opened)
    with reading.findings.collecting():
        read(_config(sample, settings), reading)
    columns = columns_read(opened[0] if opened else table)
    return Recognition(kind, len(table.places) + 1, columns, toml, reading.findings)


def _config(sample: Sample, settings: Settings) -> Config:
    """The files keep their options, which checking them as settings would drop."""
    try:
        config = Config.model_validate({"valuation_date": sample.valuation_date} | settings)
    except ValidationError as error:
        raise InputError(f"{sample.path}: {error.errors()[0]['msg']}.") from None
    files = {
        name: getattr(config, name).model_copy(update=given)
        for name, given in settings.items()
        if name != "products"
    }
    return config.model_copy(update=files)
