"""Known policies and assets, written in random layouts, are read back or mended by the advice."""

import numpy as np
import pandas as pd
import pytest

from solvnest.alm.products.policies import NO_TERM
from solvnest.errors import InputError
from tests.advice import advised_files
from tests.books import Book

SEEDS, ROWS = range(30), 12


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def written(random, folder, columns):
    """The setting that names these columns, shuffled, respelt and saved in some format."""
    spelt = pick(random, str, str.upper, lambda name: name.replace("_", " ").title())
    table = pd.DataFrame({spelt(name): columns[name] for name in random.permutation(list(columns))})
    form = pick(random, "csv", "csv", "csv", "xlsx", "parquet")
    path, named = folder / f"file.{form}", {"file": f"file.{form}"}
    if form == "parquet":
        mixed = [name for name in table if table[name].dtype == object]
        table.astype(dict.fromkeys(mixed, "string")).to_parquet(path)
    elif form == "xlsx":
        table.to_excel(path, index=False, startrow=random.integers(3))
    else:
        separator, named["decimal"] = pick(random, ",.", ";,", "\t.", "|,")
        text = table.to_csv(sep=separator, decimal=named["decimal"], index=False)
        title = pick(random, "", "Extract at year end\n\n")
        path.write_text(title + text, pick(random, "utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return named


def dated(random, years):
    form = pick(random, "{}-12-31", "31/12/{}", "12/31/{}")
    return [form.format(2025 + year) for year in years]


@pytest.mark.parametrize("seed", SEEDS)
def test_policies_are_read_back_from_any_layout(tmp_path, seed):
    random = np.random.default_rng(seed)
    age, seniority, term = (random.integers(*span, ROWS) for span in ((40, 80), (0, 20), (1, 30)))
    sex, reserve = random.integers(2, size=ROWS), random.uniform(1e3, 1e6, ROWS).round(2)
    for_life, later = random.random(ROWS) < 0.3, np.zeros(ROWS, bool)
    since = pick(random, "seniority", "anc", "issue_date", "months_in_force", "policy_year")
    if since != "policy_year":
        later[1:] = random.random(ROWS - 1) < 0.2
    seniority, reserve = np.where(later, -1, seniority), reserve * ~later
    forms = {
        "issue_date": dated(random, -seniority),
        "months_in_force": 12 * seniority,
        "policy_year": seniority + 1,
    }
    born = pick(
        random, {"age": age}, {"birth_date": dated(random, -age)}, {"entry_age": age - seniority}
    )
    name, ends = pick(
        random, ("term", term), ("term", dated(random, term)), ("original_term", term + seniority)
    )
    code = pick(random, 999, 9999, "9999-12-31", "whole life", "viager", "")
    columns = born | {
        "product": ["euro"] * ROWS,
        pick(random, "sex", "sexe"): np.array(pick(random, ["M", "F"], ["H", "F"], [1, 2]))[sex],
        pick(random, "reserve", "pm"): reserve,
        since: forms.get(since, seniority),
        name: [code if endless else end for endless, end in zip(for_life, ends, strict=True)],
    }
    book = Book(tmp_path, "policies")
    rows = book.read(named=written(random, tmp_path, columns))
    known = [age, sex, seniority, np.where(for_life, NO_TERM, term), reserve]
    found = [rows.age, rows.sex, rows.seniority, rows.term, rows.reserve]
    assert np.array(found) == pytest.approx(np.array(known)[:, ~later])
    assert len(book.warnings) == later.any()


@pytest.mark.parametrize("seed", SEEDS)
def test_assets_are_read_back_from_any_layout_by_following_the_advice(tmp_path, seed):
    random = np.random.default_rng(seed)
    nominal = 1000.0 * random.integers(20, 5000, ROWS)
    coupon, maturity = random.integers(0, 25, ROWS) / 400, random.integers(1, 41, ROWS)
    rate = random.uniform(0.027, 0.06, ROWS)
    price = 100 * (coupon / rate + (1 - coupon / rate) * (1 + rate) ** -maturity)
    market, cost = nominal * price / 100, nominal * price / 100 * random.uniform(0.9, 1.1, ROWS)
    quoted = pick(
        random,
        {"market_value": market},
        {"valeur_marche": price},
        {"clean_price": price},
        {"cours": price / 100},
        {"ytm": rate},
        {"yield": 100 * rate},
        {"z_spread": rate - 0.025},
        {"spread": 10_000 * (rate - 0.025)},
    )
    bonds = quoted | {
        "kind": pick(random, "bond", "Obligation"),
        "sector": "corporate",
        "book_value": cost,
        "nominal": nominal / (1 if "valeur_marche" in quoted else pick(random, 1, 1000)),
        "coupon": coupon,
        "maturity": pick(random, maturity, dated(random, maturity)),
    }
    value = "valeur_marche" if "valeur_marche" in quoted else "market_value"
    share = {"kind": ["equity"], value: [123.25], "book_value": [99.5]}
    table = pd.concat([pd.DataFrame(bonds), pd.DataFrame(share)], ignore_index=True)
    book, named = Book(tmp_path, "assets"), written(random, tmp_path, dict(table.items()))
    for _ in range(2):  # a unit for the quotes, and one for the nominals
        try:
            book.read(named=named)
        except InputError as error:
            assert "\n" not in str(error)
            named = advised_files(str(error))[0]
    held = book.read(named=named)
    assert held.market_value == pytest.approx([*market, 123.25])
    assert held.book_value == pytest.approx([*cost, 99.5])
    assert held.nominal == pytest.approx([*nominal, 0]) and not book.warnings
