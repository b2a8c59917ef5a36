"""Which sections a run's report has, in order."""

from collections.abc import Callable

from solvnest.pipeline.allocation import report as allocation
from solvnest.pipeline.losses import report as losses
from solvnest.pipeline.market import report as market
from solvnest.pipeline.orsa import report as orsa
from solvnest.pipeline.recurrent import report as recurrent
from solvnest.pipeline.solvency import report as capital
from solvnest.pipeline.valuation import report as valuation
from solvnest.report.document import summary
from solvnest.report.document.parts import Run, Section

# Each section, after the stage that calls for it. A new stage adds its own here.
SECTIONS: tuple[tuple[str, Callable[[Run], Section]], ...] = (
    ("curve", market.curve),
    ("scenarios", market.fans),
    ("validate", market.tests),
    ("project", valuation.cash_flows),
    ("project", valuation.convergence),
    ("scr", capital.requirement),
    ("shocks", losses.distribution),
    ("lsmc", losses.lsmc),
    ("curve_fit", losses.curve_fit),
    ("proxy", recurrent.proxy),
    ("orsa", orsa.outlook),
    ("frontier", allocation.frontier),
    ("drivers", allocation.drivers),
    ("agent", allocation.agent),
    ("bridge", capital.bridge),
    ("real_world", market.real_world),
    ("compress", valuation.compression),
    ("compare", valuation.generators),
)


def sections(run: Run) -> list[Section]:
    middle = [section(run) for stage, section in SECTIONS if stage in run.results]
    return [summary.overview(run), *middle, summary.provenance(run)]
