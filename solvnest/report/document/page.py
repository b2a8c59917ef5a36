"""The report as one HTML file, with no script, and nothing to fetch."""

import itertools
import json
from collections.abc import Sequence
from importlib.resources import files

from solvnest.report.document import summary
from solvnest.report.document.drawing import to_svg
from solvnest.report.document.parts import Chart, Figure, Run, Section, Verdict
from solvnest.report.layout import money_in


def render(run: Run, sections: Sequence[Section]) -> bytes:
    """The bytes of report.html."""
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    money, charts = money_in(run.size)[0], itertools.count(1)

    def shown(figure: Figure) -> str:
        value = figure.value
        return {
            "money": money(value),
            "percent": f"{round(value, 3) + 0.0:.1%}",
            "fine_percent": f"{round(value, 5) + 0.0:.3%}",
            "count": f"{value:,.0f}",
            "number": f"{value + 0.0:.4g}",
            "exact": f"{value:,.15g}",
        }[figure.kind]

    def drawn(chart: Chart) -> Markup:
        return Markup(to_svg(chart, f"chart {next(charts)}"))  # matplotlib escapes its own text

    pages = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {"shown": shown, "drawn": drawn, "json": json.dumps}
    kinds = {"figure": Figure, "verdict": Verdict, "chart": Chart}
    pages.tests |= {
        name: lambda item, kind=kind: isinstance(item, kind) for name, kind in kinds.items()
    }
    template = pages.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    text = template.render(
        run=run, sections=sections, headlines=summary.headlines(run), verdict=summary.verdict(run)
    )
    return text.encode(errors="replace")
