"""Whether a valuation date that follows the calendar is given files that follow it too."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from solvnest.pipeline.origin import named_files
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.dates import LAST_QUARTER_END
from solvnest.pipeline.settings.fields import is_under

POLICIES = "portfolio.policies"
# The files that are new at each close. Tables of assumptions may serve for years.
QUARTERLY = (
    POLICIES,
    "portfolio.assets",
    "portfolio.look_through",
    "portfolio.outside_flows",
    "curve.file",
    "market",
    "esg.imported",
    "esg.real_world.imported",
)


def date_warnings(config: Config) -> list[str]:
    """The warning, if any, that an earlier quarter's files may be valued as this quarter's."""
    if (dated := config.dated_settings) is None:
        return []
    when = config.valuation_date
    undated = {
        name: path
        for name, path in named_files(config)
        if is_under(name, *QUARTERLY) and not any(is_under(each, name) for each in dated)
    }
    if not dated or any(is_under(name, POLICIES) for name in undated):
        doubtful, cause = list(undated.values()), "their names do not depend on the date"
    else:
        doubtful = [path for path in undated.values() if _is_older(path, when)]
        cause = "their names do not depend on the date, and they were last written before it"
    if dated and not doubtful:
        return []
    names = ", ".join(dict.fromkeys(path.name for path in doubtful)) or "the inputs"
    return [
        f'valuation_date is "{LAST_QUARTER_END}", which is now {when}, but these may be an '
        f"earlier quarter's files, since {cause}: {names}. Put {{quarter}} or {{date}} in their "
        f"names, or write valuation_date = {when}."
    ]


def _is_older(path: Path, when: date) -> bool:
    with suppress(OSError):  # a file that is missing is told by whatever reads it
        return date.fromtimestamp(path.stat().st_mtime) < when
    return False
