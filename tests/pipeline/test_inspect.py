"""`inspect` knows each kind of file, and the TOML that it prints reads the file rightly."""

import tomllib

import numpy as np
import pytest

from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings import Config
from tests.conftest import invoke
from tests.life_tables import AGES, Files, assert_is_the_law, course, law


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Files(tmp_path)


def inspected(name, *options):
    """What is said, and the TOML."""
    done = invoke("inspect", name, "--date", "2025-12-31", *options)
    assert done.exit_code == 0, done.output
    said, _, toml = done.stdout.partition("# To paste")
    return said, tomllib.loads("#" + toml)


def pasted(toml):
    return Inputs(Config.model_validate({"valuation_date": "2025-12-31"} | toml))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("policies.csv", "a policy file."),
        ("assets.csv", "an asset list."),
        ("lapses.csv", "a lapse table by seniority."),
        ("mortality_men.csv", "a mortality table by age."),
        ("annuitants_women.csv", "a mortality table by age and year of birth."),
        ("orsa_scenarios.csv", "the ORSA's scenarios."),
    ],
)
def test_each_file_of_an_example_is_known_and_has_no_problem(examples, name, kind):
    said, toml = inspected(examples / "mixed" / name)
    assert said.splitlines()[0].endswith(f"seems to be {kind}")
    assert name in str(toml) and "Problem" not in said and "In doubt" not in said


def test_the_toml_takes_up_the_advice_and_says_that_it_did(files):
    rows = zip(AGES, *(k * law(s, AGES) for k in (1000, 800) for s in (0, 1)), strict=True)
    name = files.write([["", "Base", "", "Light", ""], ["Age", *["Men", "Women"] * 2], *rows])
    said, toml = inspected(name)
    assert "In doubt: " in said and "per thousand" in said
    (shown,) = [line for line in said.splitlines() if line.startswith("Base Women")]
    assert "qx, of women" in shown and f"{law(1, 40):.6g}" in shown
    assert_is_the_law(pasted(toml).products[0].mortality)


def test_a_scale_of_improvements_is_told_from_a_table_of_death_rates(files):
    name = files.columns({"age": AGES, "improvement": np.full(len(AGES), 0.01)})
    said, toml = inspected(name)
    assert "seems to be a scale of mortality improvements" in said
    toml["products"]["NAME"]["mortality"] |= {"table": 0.1, "base_year": 2024}
    assert course(pasted(toml).products[0].mortality, 0)[0] == pytest.approx(0.1 * 0.99**2)


def test_a_policy_file_gets_a_table_for_each_product_with_its_kind(files):
    (files.folder / "book.csv").write_text(
        "Produit;Sexe;Age;Anc;PM;Rente;TMG;agent\n"
        'Euro "A";H;50;3;1 200,50;;1%;x\nRente;F;70;;;800;0,5%;y\n'
    )
    said, toml = inspected("book.csv")
    assert toml["products"] == {'Euro "A"': {"kind": "savings"}, "Rente": {"kind": "annuity"}}
    lines = {line.split()[0]: line.split()[1:] for line in said.splitlines() if line.strip()}
    assert lines["PM"] == ["reserve", "1200.5"] and lines["agent"][0] == "ignored"
    assert lines["TMG"] == ["guaranteed_rate", "0.01;", "0.005"]
    toml["products"]["Rente"]["mortality"] = 0.05
    assert pasted(toml).policies.rows.reserve.sum() == 1200.5


def test_a_files_problems_are_shown_and_no_missing_column_is_guessed(files):
    name = files.write([["sexo_", "age", "seniority", "reserve"], ["M", 50, 1, "?"]])
    said, toml = inspected(name)
    assert 'there is no column "sex"' in said and '"?" is not a number' in said
    assert toml["portfolio"]["policies"]["columns"] == {"product": {"value": "main"}}


def test_an_unknown_table_shows_its_columns_and_a_users_text_stays_text(files):
    said, toml = inspected(files.write([["[bold]a\x1b[31m", "b"], [1, 2]]))
    assert "no kind that is known" in said and "[bold]a" in said and "\x1b" not in said
    assert toml == {}


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        ("absent.csv", None, "no such file"),
        ("empty.csv", b"", "it is empty"),
        ("broken.xlsx", b"PK\x03\x04", "cannot be opened"),
        ("close.toml", b"a = 1", "solvnest check"),
    ],
)
def test_what_is_no_table_ends_with_exit_code_2(files, name, content, says):
    if content is not None:
        (files.folder / name).write_bytes(content)
    done = invoke("inspect", name)
    assert done.exit_code == 2 and name in done.stderr and says in done.stderr
