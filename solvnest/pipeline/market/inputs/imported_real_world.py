"""Another generator's real-world set. It has the tables of a risk-neutral one, but no deflator."""

from solvnest.errors import InputError
from solvnest.esg.imported_sets import risk_premia
from solvnest.pipeline.market.inputs import unused
from solvnest.pipeline.market.inputs.imported import SetFiles
from solvnest.pipeline.market.inputs.imported_set import ImportedSet
from solvnest.pipeline.market.inputs.scenario_steps import check_index
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading

SECTION = "esg.real_world.imported"
LEAST_PREMIUM, ERRORS = 0.002, 2.0  # a premium shows if it is over both: the second in its errors


def read_real_world(config: Config, reading: Reading) -> ImportedSet:
    """The set to `esg.real_world.horizon`; by default to its last year, or to `esg.horizon`."""
    own, given = config.esg.real_world, config.esg.real_world.imported
    assert given is not None
    files, is_stated = (
        SetFiles.of(config, reading, given, SECTION),
        "horizon" in own.model_fields_set,
    )
    horizon = own.horizon if is_stated else config.esg.horizon
    outputs = files.indices()
    curves, equity = files.curves(horizon), outputs["equity"]
    opening, tables = files.opening_logs(curves), outputs | {"zero_coupon": curves}
    if equity.heading.is_numbered and not given.steps_per_year:
        check_index(equity.heading, files.growth(equity))
    files.check_steps(tables, equity.heading, opening)
    reading.findings.stop_on_problems()
    shortest = min((each.heading for each in tables.values()), key=lambda each: each.last)
    if shortest.last < 1:
        raise InputError(f"{shortest.path}: it ends before year 1. Give at least a year.")
    horizon = horizon if is_stated else min(horizon, int(shortest.last))
    scenarios = ImportedSet.of(files.scenarios(files.frames(equity, horizon), outputs, curves))
    reason = "The real-world scenarios are imported"
    unused.note(reading, reason, "esg.real_world", own, ("paths", "term_premium"))
    unused.note(reading, "Cash earns each path's one-year rate", SECTION, given, ("deflator",))
    premia, errors = risk_premia(scenarios)
    if ((premia < LEAST_PREMIUM) | (premia < ERRORS * errors)).all():
        reading.findings.warn(
            f"[{SECTION}] looks risk-neutral: over cash, equity earns {premia[0]:.2%} a year, with "
            f"a standard error of {errors[0]:.2%}, and property {premia[2]:.2%}. Risk then earns "
            "nothing in the studies and the fan. Check that it is the real-world set; and if its "
            "indices leave out their income, set total_return = false."
        )
    return scenarios
