"""The policies that a fund writes at the start of a year."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.trading import with_cash
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Policies, concatenate, of_product
from solvnest.alm.products.rows import provisions
from solvnest.arrays import Floats


@dataclass(frozen=True)
class Sales:
    """New policies. Each row pays the single premium that, after its loading, is its reserve."""

    rows: Policies
    premiums: Floats
    euro_premiums: Floats
    euro_reserves: Floats
    margin: float  # loadings less commissions

    @classmethod
    def of(cls, rows: Policies, products: tuple[Product, ...]) -> "Sales":
        """What these policies bring in."""
        reserves = provisions(rows, products)
        loading = of_product(products, rows, lambda product: product.premium_loading)
        commission = of_product(products, rows, lambda product: product.commission_rates[0])
        premiums, euros = reserves / (1.0 - loading), reserves - rows.unit_linked_reserve
        margin = float(premiums @ (loading - commission))
        return cls(rows, premiums, euros / (1.0 - loading), euros, margin)

    def added_to(self, fund: Portfolio, tax: float) -> Portfolio:
        """The fund with these policies and their money, less the `tax` on their margin."""
        if not len(self.rows):
            return fund
        rows = replace(self.rows, fund=np.zeros(len(self.rows), int))
        return replace(
            fund,
            policies=concatenate([fund.policies, rows]),
            assets=with_cash(fund.assets, float(self.euro_reserves.sum()) + self.margin - tax),
        )
