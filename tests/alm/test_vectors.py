"""The loops over lanes become vector instructions, with no scalar copy beside them."""

import re

import numba
import numpy as np

from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.savings import run_off_euros
from solvnest.alm.engine.state import Group, Movements, Pool
from solvnest.alm.engine.terms import PoolTerms, PoolYear
from solvnest.compiled import OPTIONS


def test_a_loop_over_two_records_stores_whole_vectors_alone():
    @numba.njit(**OPTIONS)
    def pay_all(features, rates, pools, groups, moved):
        for number in range(len(pools)):
            run_off_euros(features[0], rates[0], groups[0], pools[number], moved[0])

    pools, rates, moved = Pool.zeros(3), PoolYear.zeros(1), Movements.zeros(1)
    pools["reserve"], rates["death"] = (held := np.arange(LANES)), 0.25
    pay_all(PoolTerms.zeros(1), rates, pools, Group.zeros(1), moved)
    # Three pools each add a quarter to the same total, so the outer loop stays in order.
    np.testing.assert_array_equal(moved["died"][0], 0.75 * held)
    code = pay_all.inspect_llvm(pay_all.signatures[0])
    assert re.search(r"store <\d+ x double>", code)
    assert "store double" not in code
