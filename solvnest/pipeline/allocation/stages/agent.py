"""`agent`: a deep Q-learning manager of the assets, set against simple strategies.

Training has its own scenarios. Every choice is made on the validation ones. The test ones are
played once, after the last choice.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import reduce
from itertools import product
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from solvnest.allocation.drivers import Drivers, errors_of
from solvnest.allocation.explanation import imitate
from solvnest.allocation.policy import Policy
from solvnest.allocation.q_network import Design
from solvnest.allocation.scoring import actions_table, decisions, mixes_table, scores, tree_table
from solvnest.allocation.static import Mix
from solvnest.allocation.strategies import REFERENCES, Following, Played, fixed
from solvnest.alm.valuation import LARGEST_RESIDUAL, leakage_passes
from solvnest.esg.sampling import Sampling, stream
from solvnest.pipeline.allocation import episodes as playing
from solvnest.pipeline.allocation import report, terminal
from solvnest.pipeline.allocation.episodes import (
    Candidate,
    Player,
    Trained,
    by_player,
    episodes_size,
    training_size,
)
from solvnest.pipeline.allocation.scr_samples import Route, samples_size, survey
from solvnest.pipeline.allocation.study import generators, grid
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import announce_compilation

POLICY = "policy.json"
FLATTERED = -0.05  # a mean error in the SCR that is worth a warning


def settings(inputs: Inputs) -> dict[str, Any]:
    return {"agent": inputs.config.agent, "libraries": learn_versions(playing.LIBRARIES)}


def run(job: Job) -> Output:
    announce_compilation(job)
    given, seed, rules = job.config.agent, job.config.seed, playing.game_rules(job)
    arena = playing.submit_arena(job, rules)
    validation = Sampling(given.validation, seed, "plain", "agent validation")
    trained, finalists = _search(job, arena, validation)
    agents = [Player(Following(trained[each].best), each.steps) for each in finalists]
    chosen = max(finalists, key=lambda each: max(trained[each].validation))
    agent, moves = agents[finalists.index(chosen)], replace(rules.moves, steps=chosen.steps)
    watched = _records(job, arena, {"agent": agent}, validation)["agent"].played
    tree = job.tasks.ask(imitate, *decisions(watched), given.tree_depth)
    static = _best_static(job, arena, validation)
    players = {"agent": agent} | {
        name: Player(strategy, given.steps[0]) for name, strategy in REFERENCES.items()
    }
    players |= {"static": static[0]} if static else {}
    players["tree"] = Player(Following(tree), chosen.steps)

    others = {f"seed {number}": each for number, each in enumerate(agents, start=1)}
    test = Sampling(given.test, seed, "plain", "agent test")
    records = _records(job, arena, players | others, test)
    found = {
        name: scores(each.played, each.value, records["agent"].played)
        for name, each in records.items()
    }
    played, (seen, taken) = records["agent"].played, decisions(records["agent"].played)
    results = {
        "assets": float(job.inputs.assets.market_value.sum()),
        "years": rules.years,
        "episodes": playing.EPISODES_A_BLOCK * len(trained[chosen].progress.actions),
        "scenarios": {"validation": given.validation, "test": given.test, "audit": given.audit},
        "chosen": _described(chosen, finalists) | {"validation": max(trained[chosen].validation)},
        "test": {name: found[name] for name in players},
        "seeds": [
            {"validation": max(trained[each].validation)} | found[name]
            for each, name in zip(finalists, others, strict=True)
        ],
        "static_mix": static and static[1],
        "tree": {
            "fidelity": float(np.mean(tree.choose(seen) == taken)),
            "commonest_action": float(np.bincount(taken).max() / len(taken)),
        },
        **_check_drivers(job, rules.drivers, watched, validation),
        "audit": _audit(job, arena, players),
    }
    tables = {
        "search": _search_table(trained, finalists),
        "rewards": pd.DataFrame({name: records[name].played.means for name in players}),
        "actions": actions_table(played, moves.names),
        "mixes": mixes_table({name: records[name].played for name in players}),
        "tree": tree_table(tree, played, moves.names),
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
    job: Job, arena: Any, validation: Sampling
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
    trained = dict(zip(designs, playing.train(job, arena, designs, validation), strict=True))
    best = max(trained, key=lambda each: max(trained[each].validation))
    again = [replace(best, design=replace(best.design, seed=seed)) for seed in later]
    trained |= zip(again, playing.train(job, arena, again, validation), strict=True)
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
            blocks = min(number * playing.BLOCKS_A_ROUND, len(each.progress.actions))
            rows.append(
                named | {"episodes": blocks * playing.EPISODES_A_BLOCK, "validation": reward}
            )
    return pd.DataFrame(rows)


def _records(
    job: Job, arena: Any, players: Mapping[str, Player], sampling: Sampling
) -> dict[str, playing.Record]:
    """Only the agent's observations are kept."""
    agent, rest = {"agent": players["agent"]}, {n: p for n, p in players.items() if n != "agent"}
    found = by_player(job, sampling.purpose, playing.record, arena, agent, sampling, True)
    if rest:
        found |= by_player(job, "other strategies", playing.record, arena, rest, sampling, False)
    return {name: reduce(add, blocks) for name, blocks in found.items()}


def _best_static(
    job: Job, arena: Any, validation: Sampling
) -> tuple[Player, dict[str, Any]] | None:
    """Of the frontier's allowed mixes, efficient or not, the one with the best reward."""
    table, names = job.earlier["frontier"].read_table("mixes"), list(Mix.__annotations__)
    rows = table[table["allowed"]].to_dict("records")
    players = [
        Player(
            fixed, job.config.agent.steps[0], None if row["today"] else Mix(*map(row.get, names))
        )
        for row in rows
    ]
    if not players:
        return None
    work = [(arena, player, validation) for player in players]
    rewards = list(job.tasks.each("static mixes", playing.mean_reward, work))
    best = int(np.argmax(rewards))
    described = {name: rows[best][name] for name in ("bonds", *names, "today", "efficient")}
    return players[best], described | {"validation": rewards[best]}


def _check_drivers(job: Job, drivers: Drivers, watched: Played, validation: Sampling) -> Any:
    """An agent seeks out the drivers' errors, so they are measured again at its own mixes."""
    (years, _, paths), every = watched.mixes.shape, job.config.drivers.every
    draws, every = generators(job)[1].draw(validation, 0)[:years], min(every, years)
    routes = [
        Route(
            job.config.drivers.paths + path,
            draws[..., path : path + 1],
            {year: Mix(*mix[1:]) for year, mix in enumerate(watched.mixes[..., path].tolist(), 1)},
            range(path % every + 1, years + 1, every),
        )
        for path in range(min(job.config.agent.checks, paths))
    ]
    runs = survey(job, drivers.payments, routes)
    return {
        "driver_errors": errors_of(drivers.estimate(runs.standing), runs),
        "driver_runs": len(runs.path),
    }


def _audit(job: Job, arena: Any, players: Mapping[str, Player]) -> dict[str, Any]:
    config, found = job.config, {}
    sampling = Sampling(config.agent.audit, config.seed, config.esg.sampling, "agent audit")
    for name, blocks in by_player(job, "audit", playing.audit, arena, players, sampling).items():
        tallies, residuals = zip(*blocks, strict=True)
        tally = reduce(add, tallies)
        leakage, error = float(tally.mean[0]), float(tally.standard_error[0])
        sound = leakage_passes(leakage, error, tally.replicates)
        found[name] = {
            "leakage": leakage,
            "leakage_se": error,
            "accounting_residual": max(residuals),
            "passed": sound and max(residuals) <= LARGEST_RESIDUAL,
        }
    return found


def _notes(results: dict[str, Any]) -> tuple[str, ...]:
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
    seeds = episodes_size(sizes, given.test) * given.seeds
    return (
        training_size(sizes) * (math.prod(map(len, axes)) + given.seeds - 1)
        + episodes_size(sizes, given.validation) * len(grid(sizes.inputs))
        + (seeds + episodes_size(sizes, given.test + given.audit) * 7)
        + samples_size(sizes, given.checks)
    )


STAGE = Stage(
    "agent",
    needs=lambda config: ("frontier", "drivers"),
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    size=size,
    summary=terminal.agent,
    sections=(report.agent,),
    side_settings=("agent",),
)
