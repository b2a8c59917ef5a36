"""The report as one HTML file, with no script, and nothing to fetch."""

import itertools
import json
from collections.abc import Sequence
from importlib.resources import files

from solvnest.report.document import bars, summary
from solvnest.report.document.drawing import to_svg
from solvnest.report.document.formats import as_text
from solvnest.report.document.parts import Bars, Chart, Figure, Part, Run, Section, Verdict
from solvnest.report.layout import money_in


def render(run: Run, sections: Sequence[Section]) -> bytes:
    """The bytes of report.html."""
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    money, charts = money_in(run.size)[0], itertools.count(1)

    def shown(figure: Figure) -> str:
        return money(figure.value) if figure.kind == "money" else as_text(figure)

    def drawn(chart: Chart) -> Markup:
        return Markup(to_svg(chart, f"chart {next(charts)}"))  # matplotlib escapes its own text

    pages = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {"shown": shown, "drawn": drawn, "json": json.dumps}
    pages.filters |= {"size": bars.size, "placed": bars.placed}
    kinds = {"figure": Figure, "verdict": Verdict, "chart": Chart, "bars": Bars}
    pages.tests |= {
        name: lambda item, kind=kind: isinstance(item, kind) for name, kind in kinds.items()
    }
    template = pages.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    text = template.render(
        run=run,
        sections=sections,
        annex=next(each for each in sections if each.part and each.part >= Part.ASSUMPTIONS),
        headlines=summary.headlines(run),
        verdict=summary.verdict(run),
    )
    return text.encode(errors="replace")
