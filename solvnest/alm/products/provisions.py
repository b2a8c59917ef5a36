"""Statutory reserves at the valuation date, row by row."""

from collections.abc import Sequence

from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.cohorts import annuity_factors
from solvnest.alm.pooling.schedules import term_reserves
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats


def provisions(rows: Policies, products: Sequence[Product]) -> Floats:
    """Each row's reserve, units included."""
    basis = Basis(products, horizon=0, pooling=True)
    reserves = rows.reserve + rows.unit_linked_reserve
    annuity, cover = rows.annuity > 0, basis.read(rows, lambda product: product.kind == "term")
    reserves[annuity] = rows.annuity[annuity] * annuity_factors(rows[annuity], basis)[:, 0]
    reserves[cover] = term_reserves(rows[cover], basis)[:, 0]
    return reserves
