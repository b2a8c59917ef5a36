"""The standard errors of the `products` table, against those of each product's own paths."""

import numpy as np
import pytest

import solvnest
from tests.pipeline.test_outside_flows import write

POLICIES = {"short": "short,F,40,0,700,0.02,3,,\n", "euro": "euro,M,50,0,300,0.01,5,,\n"}
RULE = "def steady(view):\n    return 0.05\n"


def valued(folder, client, names, settings):
    config = write(folder, None, "".join(POLICIES[name] for name in names))
    (folder / "rules.py").write_text(RULE)
    fund = {"products.short": {"kind": "savings", "participating": False}}
    fund |= {"esg.calibration.fixed.volatility": 0.01, "esg.control_variates": False}
    return solvnest.run(config, "project", client=client, overrides=fund | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"esg.sampling": "antithetic", "esg.paths": 200},
        {"esg.sampling": "plain", "esg.paths": 4200},
        {"esg.sampling": "sobol", "esg.paths": 2048},
        {"esg.paths": 256, "products.short.dynamic_lapses": "rules.py:steady"},
    ],
)
def test_a_products_error_is_that_of_a_fund_that_holds_it_alone(tmp_path, client, settings):
    """Neither product shares profits, so each has the same flows on every path when alone."""
    table = valued(tmp_path / "both", client, POLICIES, settings).table("project", "products")
    for name, value, error in table.itertuples(index=False):
        alone = valued(tmp_path / name, client, [name], settings)["project"]
        expected = alone["plain_best_estimate"], alone["plain_best_estimate_se"]
        np.testing.assert_allclose((value, error), expected, rtol=1e-7)
        assert error > 0
