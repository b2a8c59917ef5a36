"""A projection that stops at each year's trades, for a caller who makes the decisions."""

from solvnest.alm.engine.year import ALLOCATION, STEPS
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.projection import Outcome, Runner, engine_paths
from solvnest.esg.scenarios import Scenarios


class SteppedProjection:
    """Call `open_year`, change the decisions in the state if need be, and call `close_year`."""

    def __init__(self, fund: Fund, scenarios: Scenarios) -> None:
        self.fund, self.scenarios = fund, scenarios
        self.state, self._runner = open_fund(fund, scenarios.paths), Runner(fund, None)
        self._years = min(fund.horizon, scenarios.horizon)
        self._paths = engine_paths(fund, scenarios, 0, self._years)
        self._position = 0

    def open_year(self) -> None:
        """Run to the year's trades, with the built-in decisions made."""
        if self.state.year >= self._years:
            raise ValueError("no year is left to project")
        self._run_to(self.state.year * STEPS + ALLOCATION + 1)

    def close_year(self) -> None:
        """Trade, share profits and close the year."""
        self.open_year()
        self._run_to((self.state.year + 1) * STEPS)
        self.state.year += 1

    def wind_up(self) -> Outcome:
        """Run the years that are left as management planned them."""
        fund, state = self.fund, self.state
        self._paths = engine_paths(fund, self.scenarios, 0, fund.horizon + 1)
        self._run_to(fund.horizon * STEPS + 1)
        state.year, records = fund.horizon + 1, state.records
        return Outcome.of(
            records.values, records.exposures, records.groups, state.paths, state.paths
        )

    def _run_to(self, end: int) -> None:
        if end > self._position:
            self._runner.run(self.state, self._paths, self._position, end)
            self._position = end
