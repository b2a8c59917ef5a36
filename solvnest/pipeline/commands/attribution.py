"""`diff --attribute`: from one run to another, a change at a time."""

import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from rich.console import Console

from solvnest.cluster.connection import Connection
from solvnest.errors import InputError
from solvnest.log import say
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.keys import Keys
from solvnest.pipeline.market.calibration import MODEL_SETTINGS
from solvnest.pipeline.origin import restore
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.results import Results
from solvnest.pipeline.runner import Plan, Request
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import Section, is_under
from solvnest.storage.store import Record, RunStore

Settings = TypeVar("Settings", bound=Section)
RESERVES = ("profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision")
SAMPLING = ("seed", "esg.paths", "esg.sampling", "esg.control_variates")
# The settings that each step takes from the second run. Assumptions are all the others.
STEPS: dict[str, tuple[str, ...]] = {
    "curve": ("valuation_date", "curve", "scr.rules"),
    "volatility": ("market", "input", *(f"esg.{name}" for name in (*MODEL_SETTINGS, "imported"))),
    "assets": ("portfolio.assets", "portfolio.look_through", "portfolio.take_as", "columns.assets"),
    "policies": (
        "portfolio.policies",
        "portfolio.outside_flows",
        "columns.policies",
        *(f"fund.{name}" for name in RESERVES),
    ),
    "reinsurance": ("reinsurance",),
    "assumptions": (),
    "sampling": SAMPLING,
}
DATED = ("assets", "policies", "assumptions")  # maturities, ages and generations follow the date
OCCASIONAL = ("reinsurance", "sampling")  # are listed only if they change
# Rows name their fund, so they cannot be changed apart from a change in which funds there are.
WITH_THE_FUNDS, REGROUPED = ("assets", "policies", "reinsurance"), "portfolio and assumptions"
FUND_RESERVE = re.compile(rf"funds\..+\.({'|'.join(RESERVES)})\b")
# Of the first of these stages that both runs have.
FIGURES = {"scr": ("best_estimate", "scr", "own_funds", "ratio"), "project": ("best_estimate",)}


def step_of(setting: str) -> str | None:
    """The step of the analysis of change that a setting is in. None if it cannot move the ratio."""
    aside = (name for stage in STAGES.values() for name in stage.side_settings)
    if is_under(setting, "software", *aside):
        return None
    if FUND_RESERVE.match(setting):
        return "policies"
    return next((step for step, names in STEPS.items() if is_under(setting, *names)), "assumptions")


def attribute_change(
    runs: tuple[Results, Results],
    changed: Record,
    scratch: str | None,
    connection: Connection,
    console: Console,
) -> Record:
    """The analysis of change between two runs: the effect of each group of inputs.

    The reruns work in a folder of their own under `scratch`, which is removed afterwards.
    """
    with tempfile.TemporaryDirectory() as folder:
        first, second = (
            restore(RunStore(run.location), run.manifest, Path(folder, side))
            for side, run in zip("ab", runs, strict=True)
        )
        work = RunStore(f"{(scratch or folder).rstrip('/')}/solvnest-{uuid.uuid4().hex}").root
        try:
            with connection:  # closed first, so that no worker writes there any more
                steps = Attribution(runs, (first, second), work.url, connection, console)
                return steps.table(changed)
        finally:
            work.remove()


class Attribution:
    """An analysis of change. Each step is a difference of two whole runs, so the steps add up."""

    def __init__(
        self,
        runs: tuple[Results, Results],
        configs: tuple[Config, Config],
        scratch: str,
        connection: Connection,
        console: Console,
    ) -> None:
        self.runs, self.scratch, self.connection, self.console = runs, scratch, connection, console
        self.stage = next((name for name in FIGURES if all(name in run for run in runs)), "")
        if not self.stage:
            raise InputError(
                "--attribute needs a best estimate in both runs. Run `solvnest project` for each."
            )
        self.a, self.b = map(Inputs, configs)

    def table(self, changed: Record) -> Record:
        """The first run's figures, each step's effect on them, and the second run's figures."""
        start, end = (self._figures(run) for run in self.runs)
        steps, before = [], start
        for step, after in self._levels(changed, start, end):
            effects = {
                name: None if None in (before[name], after[name]) else after[name] - before[name]
                for name in start
            }
            steps.append({"step": step} | effects)
            before = after
        return {"a": start, "steps": steps, "b": end}

    def _levels(self, changed: Record, start: Record, end: Record) -> Iterator[tuple[str, Record]]:
        """The figures after each step. A run that other software made is computed again first."""
        moving = {step_of(name) for name in changed} | {*DATED * ("valuation_date" in changed)}
        imported = self.a.config.esg.imported or self.b.config.esg.imported
        if imported and "curve" in moving:  # an imported set only fits its own curve
            moving = moving - {"curve"} | {"volatility"}
        level, last = self._as_today(0, self.a, start), self._as_today(1, self.b, end)
        if level != start:
            yield "software, for A", level
        names, labels = list(STEPS), {}
        if self.a.config.funds.keys() != self.b.config.funds.keys():
            names = [step for step in names if step not in WITH_THE_FUNDS]
            moving, labels = moving | {"assumptions"}, {"assumptions": REGROUPED}
        for place, step in enumerate(names):
            if step in moving:
                is_last = not moving & set(names[place + 1 :])
                level = last if is_last else self._value(step, self._mixed(names[: place + 1]))
            if step in moving or step not in OCCASIONAL:
                yield labels.get(step, step), level
        if level != end:
            yield "software, for B", end

    def _as_today(self, side: int, inputs: Inputs, stored: Record) -> Record:
        if Keys(inputs).of(self.stage) == self.runs[side].manifest["stages"][self.stage]["key"]:
            return stored
        return self._value("ab"[side], inputs)

    def _mixed(self, taken: list[str]) -> Inputs:
        """Each file is read under its own run's settings and date, before they are mixed."""
        a, b = self.a, self.b
        if "assumptions" in taken:
            return Inputs(_with(b.config, a.config, SAMPLING))
        config = _with(a.config, b.config, [name for step in taken for name in STEPS[step]])
        mixed = Inputs(_for_policies(config, b.config) if "policies" in taken else config)
        mixed.curves, mixed.assets = b.curves, (b if "assets" in taken else a).assets
        mixed.products, mixed.policies = a.products, a.policies
        if "policies" in taken:
            # A product that is new has no old assumptions, and nor has one of another kind.
            old = {(each.name, each.kind): each for each in a.products}
            kept = tuple(old.get((each.name, each.kind), each) for each in b.products)
            given = {
                each.name: (a if old.get((each.name, each.kind)) else b).config.products[each.name]
                for each in b.products
            }
            reader = Inputs(b.config.model_copy(update={"products": given}))
            mixed.products = reader.products = kept
            try:
                mixed.policies = reader.policies
            except InputError as error:
                raise InputError(
                    "--attribute: the second run's policies do not fit the first's products, so "
                    "the two cannot be told apart. Compare each run with one between them. The "
                    f"cause:\n{error}"
                ) from None
        return mixed

    def _value(self, step: str, inputs: Inputs) -> Record:
        say(self.console, "attributing", f"Rerunning for: {step}", step=step)
        store = RunStore(f"{self.scratch}/{step}")
        request = Request(Path(), {}, store.root.url, force=True)
        plan = Plan(request, inputs, [self.stage], self.connection)
        with plan.store.locked():
            results = store.results(plan.compute(self.connection, Console(quiet=True)))
        store.root.remove()
        return self._figures(results)

    def _figures(self, results: Mapping[str, Record]) -> Record:
        return {name: results[self.stage][name] for name in FIGURES[self.stage]}


def _for_policies(config: Config, other: Config) -> Config:
    """The settings with the other's funds' reserves, and no treaty on a product that it lacks."""
    funds = {name: _with(own, other.funds[name], RESERVES) for name, own in config.funds.items()}
    gone = config.products.keys() - other.products.keys()
    treaties = {
        name: treaty.model_copy(update={"products": left})
        for name, treaty in config.reinsurance.items()
        if (left := tuple(product for product in treaty.products if product not in gone))
    }
    return config.model_copy(update={"funds": funds, "reinsurance": treaties})


def _with(model: Settings, other: Settings, names: Iterable[str]) -> Settings:
    """A copy that has the other's settings of these dotted names."""
    for name in names:
        first, _, rest = name.partition(".")
        theirs = getattr(other, first)
        value = _with(getattr(model, first), theirs, [rest]) if rest else theirs
        model = model.model_copy(update={first: value})
    return model
