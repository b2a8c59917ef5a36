"""Cash flows by product. The engine records them apart only for a valuation that shows them."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.engine.records import copied
from solvnest.alm.engine.terms import IDLE, LINES, UNIT_LINKED
from solvnest.alm.fund import Fund
from solvnest.alm.products.policies import label_rows
from solvnest.alm.projection import YearlyTotals
from solvnest.arrays import Floats, Integers


@dataclass(frozen=True)
class ByProduct:
    """A fund that has a record of flows for each product in each line of business."""

    fund: Fund
    products: Integers  # of each record. One past the last is for what belongs to none

    @classmethod
    def of(cls, fund: Fund) -> "ByProduct":
        """The same fund. The lines' own records keep investment expenses and cash bonuses."""
        groups, terms = fund.liabilities.groups, copied(fund.tables.group_years)
        in_units = np.where(groups.terms["holds_units"], UNIT_LINKED, groups.terms["line"])
        product, line = np.tile(groups.product, 2), np.r_[groups.terms["line"], in_units]
        labels, examples = label_rows(product, line)
        terms["flows"], terms["unit_flows"] = LINES + labels.reshape(2, -1)
        lines = np.r_[fund.tables.lines, line[examples]]
        return cls(
            replace(fund, tables=fund.tables._replace(group_years=terms, lines=lines)),
            np.r_[[len(fund.products)] * LINES, product[examples]],
        )

    def split(self, totals: YearlyTotals) -> tuple[YearlyTotals, Floats]:
        """Its books by line of business, and its flows by `[field, year, product]`."""
        lines = np.asarray(self.fund.tables.lines)
        used = lines != IDLE
        flows = totals.flows[..., used]
        by_line = flows @ np.eye(LINES)[lines[used]]
        by_product = flows @ np.eye(len(self.fund.products) + 1)[self.products[used]]
        return replace(totals, flows=by_line), by_product
