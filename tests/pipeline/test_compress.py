import pandas as pd
import pytest

from solvnest.alm.compression import share_out
from solvnest.alm.products.base import Product
from solvnest.examples import write_example
from solvnest.storage import sheets
from tests.builders import policies
from tests.conftest import Folder

AMOUNTS = ["count", "reserve", "unit_linked_reserve", "annuity", "premium"]
# On the best estimate: the leakage that a close accepts, or for the two methods that blend
# crediting terms, the most that it tolerates. As a share of the VIF, it is six times as much.
BOUNDS = {"cash-flows": 0.002, "k-means": 0.005, "k-prototypes": 0.005, "bands": 0.002}


@pytest.mark.parametrize("method", BOUNDS)
def test_model_points_keep_totals_and_products_and_have_a_small_error_truly_reported(
    example, method
):
    mixed, plain = example("mixed"), {"esg__control_variates": False}
    results = mixed.run("compress", compress={"method": method, "model_points": 60}, **plain)
    file = mixed / "points.csv"
    file.write_text(
        pd.read_csv(f"{results.path('compress')}/policies.csv", dtype=str).to_csv(index=False)
    )
    before, after = (
        pd.read_csv(path).groupby("product")[AMOUNTS].sum()
        for path in (mixed / "policies.csv", file)
    )
    pd.testing.assert_frame_equal(after, before, check_dtype=False, rtol=1e-12)
    assert results["compress"]["model_points"] <= (219 if method == "bands" else 60)
    assert list(results["compress"]["errors"]) == ["base", "rates", "mortality", "lapse"]
    assert len(results.table("compress", "paths")) == 4 * 256
    for case, errors in results["compress"]["errors"].items():
        assert abs(errors["best_estimate"]) < BOUNDS[method], case
        assert abs(errors["value_in_force"]) < 6 * BOUNDS[method], case
    reported = results["compress"]["errors"]["base"]["value_in_force"]
    full, compressed = (
        mixed.run(portfolio__policies=name, **plain)["project"]["value_in_force"]
        for name in ("policies.csv", "points.csv")
    )
    assert reported == pytest.approx(compressed / full - 1, abs=1e-9)


def test_as_many_points_as_rows_is_no_approximation(savings):
    errors = savings.run("compress", compress__model_points=1000)["compress"]["errors"]
    assert max(case["value_in_force_worst_path"] for case in errors.values()) < 1e-12


def test_points_are_shared_out_by_reserve_and_every_product_gets_one():
    products = tuple(Product(name) for name in "abcd")
    sizes = {0: (50, 6.0), 1: (50, 2.0), 2: (3, 1000.0), 3: (50, 0.0)}
    rows = policies(
        products,
        *(
            {"product": n, "reserve": size}
            for n, (count, size) in sizes.items()
            for _ in range(count)
        ),
    )
    assert share_out(rows, products, 44) == {0: 30, 1: 10, 2: 3, 3: 1}
    assert share_out(rows, products, 2) == dict.fromkeys(range(4), 1)


def test_a_generated_fund_read_in_pieces_pools_to_its_row_by_row_value(
    tmp_path, client, monkeypatch
):
    monkeypatch.setattr(sheets, "PIECE_BYTES", 30_000)
    fund = Folder(write_example(tmp_path, policies=4000).parent, client)
    rows = pd.read_csv(fund / "policies.csv")
    assert rows["product"].nunique() == 50 and rows["term"].notna().mean() == pytest.approx(
        1 / 3, abs=0.04
    )
    small = {"esg__paths": 64, "esg__control_variates": False}
    pooled, apart = (
        fund.run(portfolio__pooling=choice, **small)["project"] for choice in (True, False)
    )
    assert pooled["statutory_reserves"] == pytest.approx(rows["reserve"].sum(), rel=1e-12)
    assert pooled["best_estimate"] == pytest.approx(apart["best_estimate"], rel=1e-10)
