"""Every kind of product."""

from collections.abc import Callable

import numpy as np

from solvnest.alm.engine.terms import COHORTS
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products import annuity, cover, savings
from solvnest.alm.products.base import Product
from solvnest.alm.products.kind import ProductKind
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats

PRODUCT_KINDS: dict[str, ProductKind] = {
    "savings": savings.SAVINGS,
    "pension": savings.PENSION,
    "annuity": annuity.ANNUITY,
    "term": cover.TERM,
    "endowment": cover.ENDOWMENT,
    "whole-life": cover.WHOLE_LIFE,
}


def kind_of(product: Product) -> ProductKind:
    """The product's kind. One that is not listed raises, so that no policy is left out."""
    if product.kind not in PRODUCT_KINDS:
        raise ValueError(f"product {product.name} is of an unknown kind, {product.kind}")
    return PRODUCT_KINDS[product.kind]


def pays_annuities(product: Product) -> bool:
    """Whether its policies are annuities, or may buy one at term."""
    return kind_of(product).primitive == COHORTS or product.at_term.annuity > 0


def by_kind(
    rows: Policies,
    basis: Basis,
    method: Callable[[ProductKind], Callable[[Policies, Basis], Floats]],
) -> Floats:
    """What a method of each row's kind gives for it, in the order of the rows."""
    names, found = basis.read(rows, lambda product: product.kind), np.zeros(0)
    for name in dict.fromkeys(product.kind for product in basis.products):
        if (mine := names == name).any():
            part = method(PRODUCT_KINDS[name])(rows if mine.all() else rows[mine], basis)
            found = found if len(found) else np.empty((len(rows), *part.shape[1:]))
            found[mine] = part
    return found
