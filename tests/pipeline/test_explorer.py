"""The explorer in a real browser, against what `predict` gives from the same models."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from solvnest.pipeline.explorer.page import EXPLORER, render
from solvnest.proxy.bases import FAMILIES, Basis, all_terms
from solvnest.proxy.interpolation import KERNELS, Interpolant
from solvnest.proxy.model import Polynomial
from solvnest.proxy.ridges import Folds, Ridges
from solvnest.storage.store import RunStore
from tests.conftest import invoke
from tests.processes import require
from tests.report.test_report import QUIET
from tests.small_company import SAVINGS

HOSTILE = '</script><img src=x onerror="console.error(1)">'
RATIO = {"factors": ["rates", "equity"], "points": 4, "paths": 16, "checks": 1, "tolerance": 1}
SETTINGS = {
    "close__stages": ["lsmc"],
    "esg__control_variates": False,
    "ratio_proxy": RATIO | {"thresholds": []},
}
SLIDE = "(slider, to) => { slider.value = to; slider.dispatchEvent(new Event('input')); }"


@pytest.fixture(scope="module")
def company(small_company):
    return small_company({"": SAVINGS})


@pytest.fixture(scope="module")
def pages(company):
    """The explorer of a close with `lsmc` alone; and the run, once it has the ratio's proxy too."""
    first = company.run("report", **SETTINGS)
    alone = shutil.copy(Path(first.location, EXPLORER), company / "alone.html")
    return alone, company.run("ratio-proxy", **SETTINGS)


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    with sync_playwright() as tool:
        yield tool.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def opened(browser):
    """Opens a page, which must then fetch nothing and log nothing."""
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    yield lambda path: page.goto(Path(path).as_uri()) and page
    assert (len(requests), errors) == (1, [])


def predicted(run, stage, target, point, folder):
    pd.DataFrame([point]).to_csv(folder / "point.csv", index=False)
    done = invoke("predict", f"{run.path(stage)}/{target}.json", folder / "point.csv")
    value = pd.read_csv(io.StringIO(done.stdout))["prediction"][0]
    return value, "outside the fitted range" in done.stderr


@pytest.mark.parametrize(
    ("stage", "targets", "others"),
    [
        ("ratio-proxy", ("own_funds", "scr"), {"rates": 0.004}),
        ("lsmc", ("net_asset_value", "best_estimate"), {"rates": -0.5, "mass_lapse": 0.1}),
    ],
)
def test_the_figures_and_the_warning_are_predicts(pages, opened, tmp_path, stage, targets, others):
    run = pages[1]
    panel, warned = opened(Path(run.location, EXPLORER)).locator(f"#{stage}"), []
    for equity in (-0.2, float(panel.locator("[name=equity]").get_attribute("min"))):
        point = {"mortality": 0.0, "equity": equity} | others
        for name in ("equity", *others):
            panel.locator(f"[name={name}]").evaluate(SLIDE, point[name])
        values = {name: predicted(run, stage, name, point, tmp_path) for name in targets}
        for name, (value, _) in values.items():
            figure = panel.locator(f"[data-figure={name}]")
            assert float(figure.get_attribute("data-value")) == pytest.approx(value, rel=1e-9)
            assert float(figure.inner_text().replace(",", "")) == pytest.approx(value, abs=0.051)
        if "scr" in values:
            ratio = values["own_funds"][0] / values["scr"][0]
            assert panel.locator("[data-figure=ratio]").inner_text() == f"{ratio:.1%}"
        warned.append("Outside the fitted range: equity" in panel.inner_text())
        assert warned[-1] == values[targets[0]][1]
    assert warned == [False, True]
    panel.get_by_role("button").click()
    assert "Every factor is within its range" in panel.inner_text()


def test_with_lsmc_alone_it_says_what_adds_the_ratio_and_warns_of_a_far_corner(pages, opened):
    page = opened(pages[0])
    assert "solvnest ratio-proxy" in page.inner_text("header")
    points = pages[1].table("lsmc", "points")
    for name in ("rates", "equity", "mortality", "mass_lapse"):
        scale, end = (
            1 if name == "rates" else 100,
            points[name].agg("min" if name == "rates" else "max"),
        )
        page.locator(f"[data-factor={name}] [type=number]").fill(str(scale * end))
    assert "further out than any point" in page.inner_text(".state")


def test_users_text_stays_text_and_the_page_fits_a4(pages, opened, tmp_path):
    run = pages[1]
    manifest = run.manifest | {"report": {"company": HOSTILE, "currency": HOSTILE}}
    (tmp_path / EXPLORER).write_bytes(render(RunStore(run.location), manifest)[EXPLORER])
    page = opened(tmp_path / EXPLORER)
    assert HOSTILE in page.inner_text("h1") and HOSTILE in page.title()
    assert page.locator("img").count() == 0 and "solvnest ratio-proxy" not in page.inner_text(
        "body"
    )
    assert page.inner_text("[data-figure=ratio]") == f"{run['scr']['ratio']:.1%}"
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0


def test_the_script_evaluates_every_kind_of_model_as_python_does(pages, opened):
    page, random = opened(pages[0]), np.random.default_rng(1)
    draw, terms = lambda *shape: random.normal(size=shape), all_terms(2, 4)
    folds = Folds(draw(2), draw(2), draw(2, 2), draw(2, 3))
    ridges = Ridges(0.5, draw(2), draw(3), draw(3), draw(3, 2), folds)
    models = [
        Polynomial("y", ("a", "b"), basis, terms, draw(len(terms)))
        for family in FAMILIES
        for weighted in (False, True)
        for basis in [Basis(family, weighted, np.array([-1.0, 0.0]), np.array([2.0, 0.5]))]
    ]
    models.append(replace(models[0], ridges=ridges))
    models += [
        Interpolant(models[2], name, 1 + draw(2) ** 2, draw(5, 2), draw(5)) for name in KERNELS
    ]
    for model in models:
        described = model.describe()
        polynomial = described.get("trend", described)
        polynomial["domain"] = list(FAMILIES[polynomial["basis"]].domain)
        found = page.evaluate("model => proxy(model)([0.7, 0.1])", described)
        assert found == pytest.approx(model(np.array([[0.7, 0.1]]))[0], rel=1e-12)


def test_no_explorer_outlives_its_proxies(pages, company, tmp_path):
    store = shutil.copytree(pages[1].location, tmp_path / "run")
    assert EXPLORER in company.run("report", out=store, **SETTINGS).manifest["files"]
    company.run("curve", out=store, seed=2, **SETTINGS)
    assert not (store / EXPLORER).exists()
