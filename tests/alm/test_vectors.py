"""The loops over lanes become vector instructions, with no scalar copy beside them."""

import re

import numba
import numpy as np

from solvnest.alm.engine.maturities import pay_out
from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.state import Balance, Flows, Group, Pool
from solvnest.compiled import OPTIONS


def test_a_loop_over_two_records_stores_whole_vectors_alone():
    @numba.njit(**OPTIONS)
    def pay_all(pools, groups, balances, flows):
        for number in range(len(pools)):
            pay_out(0.25, pools[number], groups[0], balances[0], flows[0], flows[1])

    pools, balances, held = Pool.zeros(3), Balance.zeros(1), np.arange(LANES)
    pools["reserve"] = held
    pay_all(pools, Group.zeros(1), balances, Flows.zeros(2))
    # Three pools each pay a quarter out of the same cash, so the outer loop stays in order.
    np.testing.assert_array_equal(balances["cash"][0], -0.75 * held)
    code = pay_all.inspect_llvm(pay_all.signatures[0])
    assert re.search(r"store <\d+ x double>", code)
    assert "store double" not in code
