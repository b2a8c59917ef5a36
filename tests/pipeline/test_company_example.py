"""The `company` example."""

import pandas as pd
import pytest

import solvnest
from solvnest.examples import company, write_example
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from solvnest.wording import WARNING


def test_the_company_closes_with_a_plausible_ratio_and_no_warning(tmp_path, client):
    config = write_example(tmp_path, "company")
    run = solvnest.run(config, "project", client=client, overrides={"esg.paths": 128})
    assert list(run["project"]["funds"]) == ["general", "pensions", "protection", "shareholder"]
    assert {"floating bond", "indexed bond", "swap"} <= set(run.table("project", "assets")["kind"])
    notes = run.notes
    run = solvnest.run(config, "scr", client=client, overrides={"esg.paths": 128})
    assert 1.5 < run["scr"]["ratio"] < 3.0
    assert run.passed
    assert not [each for each in (*notes, *run.notes) if WARNING in each or "exceed" in each]


@pytest.mark.parametrize(("rows", "growth"), [(6, 1), (2000, 1), (50_000, 2)])
def test_the_company_keeps_its_shape_at_any_number_of_policies(tmp_path, monkeypatch, rows, growth):
    if growth > 1:  # a company of a tenth as many policies, each ten times as large
        books = {name: (fund, n // 10, 10 * x) for name, (fund, n, x) in company.BOOKS.items()}
        monkeypatch.setattr(company, "BOOKS", books)
        monkeypatch.setattr(company, "POLICIES", company.POLICIES // 10)
    held = Inputs(load_config(write_example(tmp_path, "company", rows), {})).portfolio
    assert len(pd.read_csv(tmp_path / "policies.csv")) == rows
    general = held.policies.reserve[held.policies.fund == 0].sum()
    assert general == pytest.approx(growth * 3.9e9, rel=1e-3)
    assert held.assets.market_value[held.assets.fund == 0].sum() / general == pytest.approx(
        1.1, 0.02
    )
