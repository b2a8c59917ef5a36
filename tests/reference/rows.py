"""What the rows of every kind of policy share."""

from collections import defaultdict

import numpy as np

from . import lives


class Rows:
    """Rows of one kind. Each attribute of a policy or of its product is a column vector."""

    def __init__(self, portfolio, chosen, horizon, paths):
        policies = portfolio.policies
        self.products = [portfolio.products[number] for number in policies.product[chosen]]
        for name, column in vars(policies).items():
            setattr(self, name, column[chosen][:, None])
        for name in (
            "participating", "technical_share", "pool_results", "carry_losses", "premium_loading",
            "annuity_loading", "revaluation_rate", "in_advance", "expense_rate", "policy_expense",
            "claim_expense_rate", "commission_rate", "premium_commission_rate", "switches",
            "floor_at_death", "floor_at_term", "later_guaranteed_rate", "social_levy_rate",
            "leavers_share", "death_charge", "switch_charge", "exit_expense", "issue_expense",
            "fund_charge_rate", "retrocession_share", "payments_per_year",
        ):  # fmt: skip
            setattr(self, name, self.column(lambda product, name=name: getattr(product, name)))
        self.over_target = 0.0
        self.years, self.paths = horizon + 1, paths
        self.earns_bonus = self.participating
        self.is_select = True
        self.carried_loss = defaultdict(float)
        self.charges = self.table(
            lambda row, x: self.by_seniority(row, [*x.first_surrender_charges, x.surrender_charge])
        )

    def column(self, read):
        return np.array([read(product) for product in self.products], float)[:, None]

    def spread(self, column):
        return np.repeat(column, self.paths, axis=1).astype(float)

    def table(self, per_row):
        rows = [per_row(row, product) for row, product in enumerate(self.products)]
        return np.array([row[: self.years] for row in rows], float).reshape(-1, self.years)

    def deaths_from(self, row, mortality):
        seniority = self.seniority[row, 0] if self.is_select else lives.YEARS
        return lives.death_rates(mortality, self.sex[row, 0], self.age[row, 0], seniority)

    def by_seniority(self, row, rates):
        by_age, found = np.atleast_2d(rates), []
        for t in range(self.years):
            line = by_age[min(self.age[row, 0] + t, len(by_age) - 1)]
            found.append(line[min(self.seniority[row, 0] + t, len(line) - 1)])
        return found

    def contracts(self):
        """Rows that share a contractual profit-sharing account."""
        accounts = defaultdict(list)
        for row in range(len(self.products)):
            if self.profit_share[row, 0] > 0 or self.technical_share[row, 0] > 0:
                accounts[self.contract_key(row)].append(row)
        return accounts

    def contract_key(self, row):
        columns = (self.product, self.guaranteed_rate, self.fee_rate, self.profit_share)
        return tuple(column[row, 0] for column in columns)

    def costs(self, reserve, claims, premiums, per_policy):
        return (
            (self.expense_rate + self.commission_rate) * reserve
            + self.claim_expense_rate * claims
            + self.premium_commission_rate * premiums
            + per_policy
        )
