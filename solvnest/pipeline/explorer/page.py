"""explorer.html: one file with its models and its script, and nothing to fetch."""

import base64
import hashlib
from importlib.resources import files

from solvnest.pipeline.explorer.panels import panels
from solvnest.report.layout import money_in
from solvnest.storage.store import Record, RunStore

EXPLORER = "explorer.html"


def render(store: RunStore, manifest: Record) -> dict[str, bytes]:
    """The explorer's bytes under its file's name; or nothing, if the run has no proxy."""
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    stages, settings = manifest["stages"], manifest["settings"]
    shown = list(panels({name: store.folder(name, record) for name, record in stages.items()}))
    if not shown:
        return {}
    size = max(abs(figure["today"] or 0.0) for panel in shown for figure in panel["figures"])
    money, unit = money_in(size)
    heading, script = manifest.get("report", {}), _source("page.js")
    pages = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    text = pages.from_string(_source("page.html")).render(
        company=heading.get("company"),
        date=manifest["valuation_date"],
        currency=heading.get("currency") or settings["scr.currency"].upper(),
        in_millions=bool(unit),
        decimals=max(len(money(size).partition(".")[2]) - 1, 0),
        panels=shown,
        script=Markup(script),  # our own, and the only one that the page's policy lets run
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return {EXPLORER: text.encode(errors="replace")}


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
