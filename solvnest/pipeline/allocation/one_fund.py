"""The one fund of a company that a study of allocations, or the recurrent proxy, takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.outside import outside_products
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.wording import WARNING, listed


@dataclass(frozen=True)
class OneFund:
    """A fund on its own, and gross of reinsurance. Its name is empty if there are no `[funds]`."""

    name: str
    portfolio: Portfolio
    number: int

    @classmethod
    def of(cls, company: Portfolio, name: str | None, setting: str) -> "OneFund":
        """The fund that this `setting` names, or else the only one that has policies."""
        if name is not None and not company.funds:
            raise InputError(f"{setting} is {name}, but there are no [funds]. Remove the setting.")
        funds = {
            fund.name: cls(fund.name, replace(held, treaties=()), number)
            for number, fund in enumerate(funds_of(company))
            if len((held := fund.portfolio).policies) or outside_products(held.products)
        }
        if name is None and len(funds) == 1:
            return funds.popitem()[1]
        if name not in funds:
            cause = (
                "this stage takes one fund" if name is None else f"{name} is no fund with policies"
            )
            raise InputError(f"{setting}: {cause}. Set it to one of {listed([*funds])}.")
        return funds[name]

    @property
    def table(self) -> str:
        """The table of settings that has its rules."""
        return f"funds.{self.name}" if self.name else "fund"

    def results(self) -> dict[str, str]:
        """The stage's `fund`, if it has a name."""
        return {"fund": self.name} if self.name else {}

    def notes(self, inputs: Inputs, subject: str) -> Iterator[str]:
        """Which fund the `subject` is of, and what it leaves out, with the amounts."""
        company, assets = inputs.portfolio, inputs.assets
        if others := [fund.name for fund in company.funds if fund.name != self.name]:
            own = assets.fund == self.number
            yield (
                f"{subject} is of the fund {self.name} alone, with assets of "
                f"{assets.market_value @ own:,.0f}, units aside. It leaves out {listed(others)}, "
                f"with {assets.market_value @ ~own:,.0f}, so its figures are not the company's."
            )
        reinsurance = Reinsurance.of(company, inputs.curves.valuation, inputs.config.esg.horizon)
        covers = reinsurance.cessions.covers if reinsurance else []
        names = {company.treaties[each.treaty].name for each in covers if each.fund == self.number}
        if reinsurance and names:
            worth = reinsurance.stressed().after_default[:, self.number].sum()
            yield (
                f"{WARNING}{subject} is gross of reinsurance. It leaves out recoverables of "
                f"{worth:,.0f} under {listed(sorted(names))}, and what they take off the SCR."
            )
