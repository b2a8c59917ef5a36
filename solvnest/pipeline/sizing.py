"""The costs from which a stage works out its size, for `--dry-run` and the check of the disk."""

from dataclasses import astuple, dataclass
from functools import cached_property
from operator import add

from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.plan import plan_pooling
from solvnest.alm.stress import NO_STRESS
from solvnest.alm.two_level import pools_under_shock
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.pipeline.inputs import Inputs

# Seconds of one core, on the machine of docs/performance.md.
PATH_YEAR, POOL_YEAR = 0.2e-6, 1.2e-9  # projecting
CREDIT_YEAR = 0.7e-6  # more, with stochastic credit
DRAWN_YEAR = {"hull-white": 0.2e-6, "displaced-lmm": 0.8e-6}  # simulating
STORED_BYTE = 1.5e-9  # writing or reading
POLICY_ROW, TASK = 1e-6, 0.01
STAGE_SECONDS, STAGE_BYTES = 0.3, 200_000
FORMULA_SECONDS, FORMULA_PROJECTIONS = 0.25, 26  # of a standard formula that is one task
MOST_UNPOOLED_ROWS = 500_000


@dataclass(frozen=True)
class Size:
    """What some work takes. Sizes add up, and multiply by a count."""

    paths: int = 0
    tasks: int = 0
    disk: int = 0  # bytes
    work: float = 0.0  # seconds of one core

    def __add__(self, other: "Size") -> "Size":
        return Size(*map(add, astuple(self), astuple(other)))

    def __mul__(self, times: int) -> "Size":
        return Size(*(times * each for each in astuple(self)))

    def seconds(self, workers: int) -> float:
        """The rough time on the clock, with this many workers."""
        return STAGE_SECONDS + (self.work + TASK * self.tasks) / max(min(workers, self.tasks), 1)


class Sizes:
    """The sizes of the steps that stages share. Without `timed`, only `disk` is right."""

    def __init__(self, inputs: Inputs, timed: bool = True) -> None:
        self.inputs = inputs
        self.config = inputs.config
        self.esg = inputs.config.esg
        self.timed = timed

    def small_formula(self, inner: int) -> Size:
        """The size of a whole standard formula inside one task, on `inner` paths."""
        paths = FORMULA_PROJECTIONS * inner
        setting_up = FORMULA_SECONDS * self.funds
        return Size(paths, 0, 50, setting_up + self.drawn(paths) + self.projected(paths))

    def simulated(self, paths: int, years: int) -> Size:
        """The size of drawing and storing scenarios."""
        disk = self._bytes(blocks_of(paths) * BLOCK, years)
        return Size(paths, blocks_of(paths), disk, self.drawn(paths) + STORED_BYTE * disk)

    def read(self, paths: int) -> Size:
        """The size of reading these paths from the store."""
        return Size(0, blocks_of(paths), 0, STORED_BYTE * self._bytes(paths, self.esg.horizon))

    def valued(self, paths: int) -> Size:
        """The size of setting the fund up once, and projecting it on these paths."""
        return Size(paths, work=self.projected(paths) + POLICY_ROW * self.inputs.policies.lines)

    def _bytes(self, paths: int, years: int) -> int:
        esg = self.esg
        series = 8 + 4 * esg.has_credit
        if esg.imported:
            return 8 * paths * (years + 1) * (self.inputs.imported.tenors + series)
        series += esg.inflation != "deterministic"
        has_jumps = "merton" in (esg.equity, esg.property)
        drivers = 4 + 2 * (esg.inflation != "deterministic") + 2 * has_jumps + 2 * esg.has_credit
        drivers += (esg.calibration.factors - 1) * (esg.rates == "displaced-lmm")
        return 8 * paths * ((years + 1) * (self.inputs.tenors + series) + years * drivers)

    def drawn(self, paths: int) -> float:
        """The seconds of one core to draw these paths."""
        return paths * self.esg.horizon * DRAWN_YEAR[self.esg.rates]

    def projected(self, paths: int) -> float:
        """The seconds of one core to project every fund on these paths."""
        each = (PATH_YEAR + CREDIT_YEAR * self.esg.has_credit) * self.funds + POOL_YEAR * self.pools
        return paths * self.esg.horizon * each

    @property
    def paths(self) -> int:
        """The number of risk-neutral paths, drawn or imported."""
        return self.inputs.imported.paths if self.esg.imported else self.esg.paths

    @property
    def funds(self) -> int:
        """The number of funds, the shareholder's included."""
        return len(self.inputs.portfolio.funds) or 1

    @cached_property
    def shocked(self) -> "Sizes":
        """The sizes under a shock, which a large fund bears mostly through its coarse copy."""
        found = Sizes(self.inputs, self.timed)
        found.pools = sum(pools_under_shock(fund, pools) for fund, pools in self._pools_by_fund)
        return found

    @cached_property
    def pools(self) -> int:
        """The number of pools that the engine projects."""
        return sum(pools for _, pools in self._pools_by_fund)

    @cached_property
    def _pools_by_fund(self) -> list[tuple[Portfolio, int]]:
        """Each fund with its number of pools. It is an error if there are too many."""
        portfolio = self.inputs.portfolio
        if not portfolio.pooling and len(portfolio.policies) > MOST_UNPOOLED_ROWS:
            raise InputError(
                f"portfolio.pooling: {len(portfolio.policies):,} rows are too many to project one "
                f"by one; the limit is {MOST_UNPOOLED_ROWS:,}. Turn pooling on, which changes no "
                "result."
            )
        if not self.timed:
            return []

        def pools(fund: Portfolio) -> int:
            basis = Basis(fund.products, self.esg.horizon, fund.pooling)
            return plan_pooling(fund.policies, basis).stressed(NO_STRESS).size

        return [(fund.portfolio, pools(fund.portfolio)) for fund in funds_of(portfolio)]


def blocks_of(paths: int) -> int:
    """The number of blocks that these paths take."""
    return -(-paths // BLOCK)
