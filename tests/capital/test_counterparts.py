"""The risk factors against the standard formula's shocks."""

import numpy as np
import pytest

from solvnest.capital import regulation as law
from solvnest.capital.losses.factors import choose_factors
from solvnest.capital.losses.formula import RIVALS, SUBMODULES, Counterparts

RULES = law.RULES["2026"]
NONE = dict.fromkeys({*SUBMODULES, "inflation"}.union(*RIVALS.values()) - set(RIVALS), 0.0)


def counterparts(*names, **charges):
    return Counterparts(choose_factors(names, {}, {}, 0.0), NONE | charges)


def test_only_the_worst_lapse_shock_counts_and_only_if_it_has_a_factor():
    charges = {"lapse_mass": 50.0, "lapse_up": 10.0, "lapse_down": 20.0}
    alone, both = counterparts("lapse", **charges), counterparts("lapse", "mass_lapse", **charges)
    assert (alone.same_risks(RULES), alone.left_out) == (20, {"lapse_mass": 50})
    assert (both.same_risks(RULES), both.left_out) == (50, {})
    assert (both.charge("lapse"), both.charge("mass_lapse")) == (20, 50)
    beaten = counterparts("mass_lapse", **charges | {"lapse_down": 70.0})
    assert (beaten.same_risks(RULES), beaten.left_out) == (50, {"lapse_down": 70})


def test_one_mortality_factor_stands_for_the_costlier_of_mortality_and_longevity():
    found = counterparts("mortality", mortality=30.0, longevity=80.0)
    assert (found.shocks, found.left_out) == ({"mortality": "longevity"}, {"mortality": 30})


@pytest.mark.parametrize("name", ["catastrophe", "currency", "concentration", "default", "health"])
def test_a_submodule_that_no_factor_reaches_is_left_out(name):
    found = counterparts("rates", "equity", equity=40.0, **{name: 9.0})
    assert (found.same_risks(RULES), found.left_out) == (40, {name: 9})


@pytest.mark.parametrize(("shock", "correlation"), [("interest_down", 0.5), ("interest_up", 0.0)])
def test_the_same_risks_are_combined_as_the_regulation_combines_them(shock, correlation):
    charges = {shock: 30.0, "equity": 40.0, "expense": 6.0, "inflation": 4.0}
    found = counterparts("rates", "equity", "expense", "inflation", "slope", **charges)
    market = np.sqrt(30**2 + 40**2 + 2 * correlation * 30 * 40)
    assert found.same_risks(RULES) == pytest.approx(np.sqrt(market**2 + 100 + 0.5 * market * 10))
    assert found.charge("slope") is None
