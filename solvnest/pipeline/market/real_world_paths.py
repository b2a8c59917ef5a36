"""The real-world paths of the studies of allocation and of the ORSA's fan: ours, or imported."""

from collections.abc import Iterator

from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.scenario_sets import Block
from solvnest.pipeline.market.stored_paths import StoredPaths
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Job, KeySettings
from solvnest.wording import WARNING

STAGE, TABLE = "real-world", "[esg.real_world.imported]"
RealPaths = Generator | StoredPaths


def needs(config: Config) -> tuple[str, ...]:
    """The stage that stores an imported real-world set, if there is one."""
    return (STAGE,) if config.esg.real_world.imported else ()


def settings(config: Config) -> KeySettings:
    """What samples of paths depend on beyond the risk-neutral set and the `needs`, for a key."""
    esg = config.esg
    own = {"term_premium": esg.real_world.term_premium, "real_world": esg.real_world.imported}
    return {"indices": esg.indices, "seed": config.seed, "sampling": esg.sampling, **own}


def check(inputs: Inputs, subject: str, years: int, lower: str, tenors: int = 0) -> None:
    """Refuse to go without real-world paths, and an imported set that is too short.

    The `subject` needs so many `years`, which the setting `lower` gives, and at least `tenors`.
    """
    esg = inputs.config.esg
    if esg.real_world.imported is None:
        if esg.imported:
            raise InputError(
                f"{subject} needs real-world scenarios, and [esg.imported] is risk-neutral. Give "
                f"that generator's real-world set under {TABLE}, or remove [esg.imported] and "
                "calibrate a generator."
            )
        return
    given, problems = inputs.imported_real_world, []
    if given.horizon < years:
        is_stated = "horizon" in esg.real_world.model_fields_set
        longer = "Raise esg.real_world.horizon" if is_stated else "Export more years"
        problems.append(
            f"{TABLE}: it is read to year {given.horizon}, but {subject[0].lower()}{subject[1:]} "
            f"needs {years} years. {longer}, or lower {lower}."
        )
    if given.tenors < (needed := max(inputs.tenors_needed, tenors)):
        lower = ", or lower allocation.longest_bond" * (given.tenors >= inputs.tenors_needed)
        problems.append(
            f"{TABLE}: its curves end at {given.tenors} years, but bonds of {needed} years are "
            f"held or bought. Export longer tenors{lower}."
        )
    if problems:
        raise InputError("\n".join(problems))


def notes(inputs: Inputs) -> Iterator[str]:
    """What an imported real-world set does not give."""
    esg = inputs.config.esg
    if esg.real_world.imported is None:
        return
    if (tenors := inputs.imported_real_world.tenors) < esg.horizon:
        yield (
            f"The real-world curves end at {tenors} years. Where the company is valued at a later "
            "date, forward rates past that stay as they are today, so they add no risk."
        )
    if esg.has_credit:
        bonds = inputs.assets.market_value[inputs.assets.is_bond].sum()
        yield (
            f"{WARNING}{TABLE} has no credit, so on its paths spreads follow their expected course "
            f"and losses are those of history. Bonds worth {bonds:,.0f} bear no credit risk along "
            "the way, though they do in each valuation."
        )


def real_paths(job: Job, neutral: Generator) -> RealPaths:
    """The imported real-world set; or else the risk-neutral generator, with risk premia."""
    if job.config.esg.real_world.imported is None:
        return with_premia(job.config, neutral)
    results = job.results_of(STAGE)
    sampling = Sampling(results["paths"], method="plain")
    folders = enumerate(job.earlier[STAGE].by_block(sampling.blocks))
    blocks = tuple(Block(number, sampling, None, folder) for number, folder in folders)
    return StoredPaths(blocks, neutral.curve, results["horizon"], credit=neutral.credit)
