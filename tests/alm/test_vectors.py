"""The loops over lanes become vector instructions, with no scalar copy beside them."""

import re

import numba
import numpy as np

from solvnest.alm.engine.maturities import switch
from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.state import Balance, Pool
from solvnest.compiled import OPTIONS


def test_a_loop_over_two_records_stores_whole_vectors_alone():
    @numba.njit(**OPTIONS)
    def switch_all(pools, balances):
        for number in range(len(pools)):
            switch(0.25, pools[number], balances[0])

    pools, balances, held = Pool.zeros(3), Balance.zeros(1), np.arange(LANES)
    pools["reserve"] = held
    switch_all(pools, balances)
    # Three pools each move a quarter out of the same cash, so the outer loop stays in order.
    np.testing.assert_array_equal(balances["cash"][0], -0.75 * held)
    code = switch_all.inspect_llvm(switch_all.signatures[0])
    assert re.search(r"store <\d+ x double>", code)
    assert "store double" not in code
