"""`agent`: a deep Q-learning manager of the assets, set against simple strategies.

Training has its own scenarios. Every choice is made on the validation ones. The test ones are
run once, after the last choice.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import reduce
from itertools import islice, product
from operator import add
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from solvnest.allocation import scoring
from solvnest.allocation.drivers import Drivers, errors_of
from solvnest.allocation.explanation import imitate
from solvnest.allocation.policy import Policy
from solvnest.allocation.q_network import Design
from solvnest.allocation.static import Mix
from solvnest.allocation.strategies import REFERENCES, Following, Played, fixed
from solvnest.allocation.trials import Audit, EpisodeSetup, Record, Strategy
from solvnest.arrays import Floats
from solvnest.cluster.futures import Future
from solvnest.errors import InputError
from solvnest.esg.sampling import Sampling, stream
from solvnest.pipeline.allocation import episodes, report, terminal
from solvnest.pipeline.allocation.episodes import Candidate, Trained
from solvnest.pipeline.allocation.path_split import AUDIT, FEWEST_PATHS, Split
from solvnest.pipeline.allocation.scr_samples import Route, sample_scr, samples_size
from solvnest.pipeline.allocation.study import described, grid, scenarios
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.market.stored_paths import StoredPaths
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import announce_compilation
from solvnest.report.layout import Results

POLICY = "policy.json"
Found = TypeVar("Found", Record, Audit)
FLATTERED = -0.05  # a mean error in the SCR that is worth a warning


def settings(inputs: Inputs) -> Results:
    """The settings and library versions that the stage's key hashes."""
    return {"agent": inputs.config.agent, "libraries": learn_versions(episodes.LIBRARIES)}


def check(inputs: Inputs) -> None:
    """Refuse an imported real-world set that is too small to be split."""
    if inputs.config.esg.real_world.imported is None:
        return
    if (paths := inputs.imported_real_world.paths) < FEWEST_PATHS:
        raise InputError(
            f"[esg.real_world.imported]: its {paths} paths are too few to train, validate and test "
            f"an agent on different ones. Give at least {FEWEST_PATHS}, and better thousands."
        )


def notes(inputs: Inputs) -> Iterator[str]:
    """How an imported real-world set is split."""
    if (split := Split.of(inputs)).training:
        yield (
            f"Of the real-world set, the first {split.training:,} paths train the agent over "
            f"{inputs.config.agent.episodes:,} episodes, the next {split.validation:,} make every "
            f"choice, and the next {split.test:,} are only reported on. Validation and the test "
            "take at most a quarter of the set each."
        )


def run(job: Job) -> Output:
    """Train the agents, choose one, test it against other strategies, and audit them all."""
    announce_compilation(job)
    given, seed, rules = job.config.agent, job.config.seed, episodes.game_rules(job)
    setup = episodes.submit_setup(job, rules)
    validation, test = Split.of(job.inputs).samplings(seed)
    trained, finalists = _search(job, setup, validation)
    agents = [Strategy(Following(trained[each].best), each.steps) for each in finalists]
    chosen = max(finalists, key=lambda each: trained[each].reward)
    agent, moves = agents[finalists.index(chosen)], replace(rules.moves, steps=chosen.steps)
    watched = _watch(job, setup, agent, validation).played
    tree = job.tasks.ask(imitate, *scoring.decisions(watched), given.tree_depth)
    static = _best_static(job, setup, validation)
    strategies = {"agent": agent}
    strategies |= {name: Strategy(rule, given.steps[0]) for name, rule in REFERENCES.items()}
    strategies |= {"static": static[0]} if static else {}
    strategies["tree"] = Strategy(Following(tree), chosen.steps)

    others = {f"seed {number}": each for number, each in enumerate(agents, start=1)}
    records = {"agent": _watch(job, setup, agent, test)}
    rivals = {name: each for name, each in (strategies | others).items() if name != "agent"}
    records |= _try_each(job, "other strategies", EpisodeSetup.record, setup, rivals, test)
    played = records["agent"].played
    found = {
        name: scoring.scores(each.played, each.value, played) for name, each in records.items()
    }
    driver_errors = _check_drivers(job, rules.drivers, watched, validation)
    neutral = Sampling(given.audit, seed, job.config.esg.sampling, AUDIT)
    if job.config.esg.imported:
        neutral = Sampling(min(given.audit, stored_set(job).sampling.paths), seed, "plain", AUDIT)
    audits = _try_each(job, "audit", EpisodeSetup.audit, setup, strategies, neutral)
    results = {
        **described(job.inputs),
        "years": rules.years,
        "episodes": episodes.EPISODES_A_BLOCK * len(trained[chosen].progress.actions),
        "scenarios": {"validation": validation.paths, "test": test.paths, "audit": neutral.paths},
        "chosen": _described(chosen, finalists) | {"validation": trained[chosen].reward},
        "test": {name: found[name] for name in strategies},
        "seeds": [
            {"validation": trained[each].reward} | found[name]
            for each, name in zip(finalists, others, strict=True)
        ],
        "static_mix": static and static[1],
        "tree": scoring.fidelity(tree, played),
        **driver_errors,
        "audit": {name: each.results() for name, each in audits.items()},
    }
    tables = {
        "search": _search_table(trained, finalists),
        "rewards": pd.DataFrame({name: records[name].played.means for name in strategies}),
        "actions": scoring.actions_table(played, moves.names),
        "mixes": scoring.mixes_table({name: records[name].played for name in strategies}),
        "tree": scoring.tree_table(tree, played, moves.names),
    }
    policy = Policy(trained[chosen].best, rules.drivers, moves, rules.years)
    files = job.folder.write_json(POLICY, policy.to_dict())
    failures = [
        f"Under the strategy {name}, leakage is {each['leakage']:.2%} and the accounting residual "
        f"{each['accounting_residual']:.1e}. No strategy should move either from zero."
        for name, each in results["audit"].items()
        if not each["passed"]
    ]
    return Output(results, tables, files, _notes(results), tuple(failures))


def _search(
    job: Job, setup: Future[EpisodeSetup], validation: Sampling
) -> tuple[dict[Candidate, Trained], list[Candidate]]:
    """Every design on one seed, then the best on the others. Also gives that design's seeds."""
    given = job.config.agent
    first, *later = (
        int(stream(job.config.seed, "agents", number).integers(2**63))
        for number in range(given.seeds)
    )
    axes = product(given.layers, given.discounts, given.learning_rates, given.steps)
    designs = [
        Candidate(Design(layers, discount, rate, given.exploration, first), steps)
        for layers, discount, rate, steps in dict.fromkeys(axes)
    ]
    trained = dict(zip(designs, episodes.train(job, setup, designs, validation), strict=True))
    best = max(trained, key=lambda each: trained[each].reward)
    again = [replace(best, design=replace(best.design, seed=seed)) for seed in later]
    trained |= zip(again, episodes.train(job, setup, again, validation), strict=True)
    return trained, [best, *again]


def _described(candidate: Candidate, finalists: list[Candidate]) -> dict[str, Any]:
    number = finalists.index(candidate) + 1 if candidate in finalists else 1
    return asdict(candidate.design) | {"steps": candidate.steps, "seed": number}


def _search_table(trained: Mapping[Candidate, Trained], finalists: list[Candidate]) -> pd.DataFrame:
    rows = []
    for candidate, each in trained.items():
        named = _described(candidate, finalists)
        named["layers"] = " by ".join(map(str, candidate.design.layers))
        named["small_step"], named["large_step"] = named.pop("steps")
        for number, reward in enumerate(each.validation, start=1):
            blocks = min(number * episodes.BLOCKS_A_ROUND, len(each.progress.actions))
            count = blocks * episodes.EPISODES_A_BLOCK
            rows.append(named | {"episodes": count, "validation": reward})
    return pd.DataFrame(rows)


def _try_each(
    job: Job,
    label: str,
    trial: Callable[..., Found],
    setup: Future[EpisodeSetup],
    strategies: Mapping[str, Strategy],
    sampling: Sampling,
) -> dict[str, Found]:
    """Each strategy's result of a trial, added up over the blocks of scenarios."""
    blocks = range(sampling.blocks)
    work = [(setup, each, sampling, block) for each in strategies.values() for block in blocks]
    found = iter(list(job.tasks.each(label, trial, work)))
    return {name: reduce(add, islice(found, len(blocks))) for name in strategies}


def _watch(job: Job, setup: Future[EpisodeSetup], agent: Strategy, sampling: Sampling) -> Record:
    """The agent's episodes. Only its observations are kept, as they are large."""
    work = [(setup, agent, sampling, block, True) for block in range(sampling.blocks)]
    return job.tasks.total(sampling.purpose, EpisodeSetup.record, work)


def _best_static(
    job: Job, setup: Future[EpisodeSetup], validation: Sampling
) -> tuple[Strategy, Results] | None:
    """Of the frontier's allowed mixes, efficient or not, the one with the best reward."""
    table, names = job.earlier["frontier"].read_table("mixes"), list(Mix.__annotations__)
    rows = table[table["allowed"]].to_dict("records")
    if not rows:
        return None
    mixes = (None if row["today"] else Mix(*map(row.get, names)) for row in rows)
    strategies = [Strategy(fixed, job.config.agent.steps[0], mix) for mix in mixes]
    work = [(setup, each, validation) for each in strategies]
    rewards = list(job.tasks.each("static mixes", EpisodeSetup.mean_reward, work))
    best = int(np.argmax(rewards))
    described = {name: rows[best][name] for name in ("bonds", *names, "today", "efficient")}
    return strategies[best], described | {"validation": rewards[best]}


def _check_drivers(job: Job, drivers: Drivers, watched: Played, validation: Sampling) -> Results:
    """An agent seeks out the drivers' errors, so they are measured again at its own mixes."""
    (years, _, paths), every = watched.mixes.shape, job.config.drivers.every
    real, every = scenarios(job)[1], min(every, years)
    draws: Sequence[Floats | int]
    if isinstance(real, StoredPaths):
        draws = range(first := Split.of(job.inputs).starts[validation.purpose], first + paths)
    else:
        draws = list(np.moveaxis(real.draw(validation, 0)[:years, ..., None], -2, 0))
    routes = [
        Route(
            job.config.drivers.paths + path,
            draws[path],
            {year: Mix(*mix[1:]) for year, mix in enumerate(watched.mixes[..., path].tolist(), 1)},
            range(path % every + 1, years + 1, every),
        )
        for path in range(min(job.config.agent.checks, paths))
    ]
    runs = sample_scr(job, drivers.payments, routes)
    errors = errors_of(drivers.estimate(runs.position), runs)
    return {"driver_errors": errors, "driver_runs": len(runs.path)}


def _notes(results: Results) -> tuple[str, ...]:
    notes, test, bias = [], results["test"], results["driver_errors"]["scr"]["bias"]
    if bias < FLATTERED:
        notes.append(
            f"At the agent's own mixes the drivers understate the SCR by {-bias:.0%} on average, "
            "which flatters its reward. Raise drivers.paths."
        )
    if "static" not in test:
        notes.append("The frontier allows no mix, so the agent is not set against a static one.")
    if test["agent"]["value"] < test["fixed"]["value"]:
        notes.append(
            "The agent leaves the shareholder less real-world value than the fixed strategy does. "
            "It is rewarded for the yearly return on capital alone."
        )
    return tuple(notes)


def size(sizes: Sizes) -> Size:
    """Each training, the static mixes, the test and the audit, and the check of the drivers."""
    given = sizes.config.agent
    axes = given.layers, given.discounts, given.steps, given.learning_rates
    seeds = episodes.episodes_size(sizes, given.test) * given.seeds
    return (
        episodes.training_size(sizes) * (math.prod(map(len, axes)) + given.seeds - 1)
        + episodes.episodes_size(sizes, given.validation) * len(grid(sizes.inputs))
        + (seeds + episodes.episodes_size(sizes, given.test + given.audit) * 7)
        + samples_size(sizes, given.checks)
    )


STAGE = Stage(
    "agent",
    needs=lambda config: ("frontier", "drivers"),
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.agent,
    sections=(report.agent,),
    side_settings=("agent",),
)
