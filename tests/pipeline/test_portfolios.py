"""Other tools' policy files, valued as they are. Each is compared with a clean copy."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.pipeline.runner import Request
from tests.conftest import invoke

FRENCH = {"sep": ";", "decimal": ","}
MARKET = {"esg.paths": 64, "esg.calibration.fixed": {"volatility": 0.007, "mean_reversion": 0.03}}


def sialm(folder):
    rows = pd.read_csv(folder / "Epargne.csv", **FRENCH)
    ours = {
        "nb_contr": "count", "sexe": "sex", "age": "age", "anc": "seniority", "pm": "reserve",
        "prime": "premium", "tmg": "guaranteed_rate", "revalo_prec": "last_credited_rate",
        "chgt_gestion": "fee_rate",
    }  # fmt: skip
    held = [
        pd.read_csv(folder / f"{name}.csv", **FRENCH)["valeur_marche"].sum()
        for name in ("Obligations", "Actions", "Immobilier")
    ]
    return rows[list(ours)].rename(columns=ours).assign(product="epargne"), sum(held) + 150


def simbel(folder):
    savers, annuitants = (
        pd.read_csv(folder / f"donnees/passif/{name}.csv", **FRENCH)
        for name in ("ep_euro1", "ret_euro_rest1")
    )
    common = {"nb_contr": "count", "num_tab_mort": "sex", "age": "age"}
    saving = common | {
        "pm": "reserve",
        "tmg": "guaranteed_rate",
        "terme": "term",
        "terme_tmg": "guarantee_years",
        "chgt_enc": "fee_rate",
        "tx_revalo_prec": "last_credited_rate",
    }
    paying = common | {"rente": "annuity", "tx_tech": "guaranteed_rate"}
    paying |= {
        "tx_rvs": "reversion_rate",
        "age_rvs": "spouse_age",
        "num_tab_mort_rvs": "spouse_sex",
    }
    rows = pd.concat(
        [
            savers[list(saving)]
            .rename(columns=saving)
            .assign(product="epargne", seniority=savers["anc"]),
            annuitants[list(paying)].rename(columns=paying).assign(product="rente"),
        ]
    )
    files = [
        *folder.glob("donnees/actif/Portefeuille_*.csv"),
        folder / "donnees/actif/Tresorerie.csv",
    ]
    held = sum(pd.read_csv(file, **FRENCH)["val_marche"].sum() for file in files)
    return rows.replace({"TM1": "M", "TM2": "F"}), held


def sagazan(folder):
    rows = pd.read_csv(folder / "mp_passif_ep.csv", parse_dates=["dt_asse_naiss", "dt_cnt_effet"])
    ours = {
        "cd_prst_rt_cat": "product", "nb_cnt": "count", "mt_pm_eu": "reserve",
        "taf": "profit_share",
        "mt_pm_uc": "unit_linked_reserve", "tmg": "guaranteed_rate", "tfgse": "fee_rate",
        "tfgse_uc": "unit_linked_fee_rate",
    }  # fmt: skip
    born = rows["dt_asse_naiss"].dt
    clean = (
        rows[list(ours)]
        .rename(columns=ours)
        .assign(
            sex="M",
            product=(
                np.where(rows["tmg_type"] == "brut", "gross ", "")
                + rows["cd_prst_rt_cat"].astype(str)
            ).mask(rows["cd_capitalisation"] == "capi", "capitalisation"),
            age=2022 - born.year + (born.month * 100 + born.day <= 701),
            seniority=2022 - rows["dt_cnt_effet"].dt.year,
        )
    )
    return clean, pd.read_csv(folder / "mp_actif_indices.csv")["mt_vm"].sum() + rows[
        "mt_pm_uc"
    ].sum()


# The contract terms that each policy file holds in columns, and that are settings here.
TERMS = {
    "sialm": {
        "Epargne.csv": {
            "chgt_rachats": "surrender_charge", "chgt_deces": "death_charge",
            "frais_uni_gestion": "policy_expense", "frais_uni_rachats": "exit_expense",
            "frais_uni_deces": "exit_expense",
        }
    },
    "simbel": {
        "ep_euro1.csv": {
            "chgt_prime": "premium_loading", "chgt_rach": "surrender_charge",
            "tx_tech": "later_guaranteed_rate",
        },
        "ret_euro_rest1.csv": {"ch_arr": "annuity_loading", "freq_rente": "payments_per_year"},
    },
    "sagazan": {"mp_passif_ep.csv": {"tx_prst_chgt": "surrender_charge"}},
}  # fmt: skip


@pytest.mark.parametrize("cleaned", [sialm, simbel, sagazan])
def test_a_public_portfolio_is_valued_by_configuration_alone(public, tmp_path, client, cleaned):
    name = cleaned.__name__
    (tmp_path / name).symlink_to(public / "portfolios" / name)
    config = shutil.copy(Path(__file__).parents[1] / f"portfolios/{name}.toml", tmp_path)
    results = solvnest.run(config, "project", client=client, overrides=MARKET)
    rows, assets = cleaned(tmp_path / name)
    rows.to_csv(tmp_path / "clean.csv", index=False)
    clean = MARKET | {"portfolio.policies": "clean.csv", "columns.policies": {}}
    found = results["project"]
    assert results.passed and any("columns are ignored" in note for note in results.notes)
    assert found["assets"] == pytest.approx(assets) and found["policy_rows"] == len(rows)
    assert found == solvnest.run(config, "project", client=client, overrides=clean)["project"]
    warnings = [note for note in results.notes if "may change a figure" in note]
    assert not [each for each in warnings if any(file in each for file in TERMS[name])]
    products = Request(Path(config), MARKET).inputs().products
    for file, terms in TERMS[name].items():
        (path,) = (public / "portfolios" / name).rglob(file)
        table = pd.read_csv(path, **({} if name == "sagazan" else FRENCH))
        for column, setting in terms.items():
            assert set(table[column]) == {max(getattr(each, setting) for each in products)}, column


PROPHET = """\
Output_Format, MPF_FORMAT
NUMLINES,      2
VARIABLE_TYPES,T1,I,T8,T6,S,N,I,N,I,T1,N
!1,SPCODE,POLICY_NUMBER,PLAN_CODE,AGE_AT_ENTRY,ANNUAL_PREM,DURATIONIF_M,INIT_POLS_IF,POL_TERM_Y,SEX,SUM_ASSURED
*,1,"A1","TERM",40,300,60,10,20,"F",100000
*,2,"A2","TERM",55,900.5,27,1,10,"M",50000
##END##
"""
CLEAN = """\
product,sex,age,seniority,count,term,premium,sum_assured
TERM,F,45,5,10,15,3000,1000000
TERM,M,57,2,1,8,900.5,50000
"""
TERM = {"kind": "term", "mortality": "mortality_men.csv", "lapses": "lapses.csv"}


def test_a_prophet_file_is_valued_as_its_clean_twin(savings):
    def value(text, name="T.RPT"):
        (savings / name).write_text(text)
        return savings.run(portfolio__policies=name, products={"TERM": TERM}, esg__paths=64)

    results = value(PROPHET)
    assert any("multiplied by the count" in note for note in results.notes)
    assert results["project"] == value(CLEAN, "clean.csv")["project"]
    resaved = "".join(f"{line.partition(',')[2]}\n" for line in PROPHET.splitlines()[3:6])
    assert results["project"] == value(resaved, "resaved.csv")["project"]
    for old, new, words in [
        ("      2", "3", "cut short"),
        ('"F"', "1", "values = "),
        ("*,2,", "x,2,", "line 6: a model point must start with"),
    ]:
        with pytest.raises(solvnest.InputError, match=words):
            value(PROPHET.replace(old, new))


@pytest.mark.parametrize("name", ["C123456.PRO", "C123456.rpt"])
def test_real_prophet_files_give_their_own_totals(savings, public, name):
    products = "products={XYZ123={kind='term'},ABC1={kind='term'}}"
    policies = f"portfolio.policies={public / 'portfolios/prophet' / name}"
    done = invoke("check", savings.config, "--set", products, "--set", policies)
    assert done.exit_code == 0 and "1,270,000.50" in done.stdout and "3,562.60" in done.stdout


def test_check_lists_every_problem_then_the_totals_that_hold_and_the_ignored_columns(savings):
    rows = pd.read_csv(savings / "policies.csv").assign(agent="x").astype(str)
    rows.drop(columns="sex")[:5].to_csv(savings / "a.csv", index=False)
    rows.loc[:29, "reserve"] = "?"
    rows.to_csv(savings / "b.csv", index=False)
    savings.edit("b.csv", ",x\n", "\n")
    savings.edit("mortality_men.csv", "\n50,", "\n50,x")
    savings.edit("swap_rates.csv", "\n2,", "\n2,9")
    savings.edit("swaptions.csv", "0.00726", "high")
    done = savings.command("check", "--set", "portfolio.policies=['absent.csv', 'a.csv', 'b.csv']")
    places = [
        "absent.csv",
        'a.csv: there is no column "sex"',
        "b.csv, line 2: it has",
        "mortality_men.csv, line 52",
        "swap_rates.csv, line 3",
        "swaptions.csv, line 2",
    ]
    assert done.exit_code == 2 and [each for each in places if each not in done.stderr] == []
    (repeated,) = [line for line in done.stderr.splitlines() if 'column "reserve"' in line]
    assert (
        "b.csv, line 3, " in repeated and "29 lines have this fault: also lines 4 to 31" in repeated
    )
    assert (
        'ignored: "agent"' in done.stderr
        and "Assets" in done.stdout
        and "Policies" not in done.stdout
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("products.euro.mortality={M='mortality_men.csv'}", "mortality.F: it is missing"),
        ("products.euro.mortality={file='mortality_men.csv',shet='a'}", "shet: there is no such"),
        ("products.euro.lapses={file='lapses.csv',rows={seniority=-1}}", "none of its"),
        ("products.euro.lapses={file='lapses.csv',columns={taux='rate'}}", "we have no column"),
        ("curve.file={file='swap_rates.csv',encoding='klingon'}", "no such encoding"),
        ("portfolio.policies=['policies.csv','policies.csv']", "there twice"),
        ("columns.reserve={value=1,scale=2}", "either a value"),
    ],
)
def test_a_mistake_in_a_files_options_is_named_alone(savings, setting, words):
    done = savings.command("project", "--set", setting)
    assert done.exit_code == 2 and words in done.stderr and done.stderr.count("\n") == 1, (
        done.stderr
    )


def test_a_files_options_are_part_of_the_key(savings):
    whole = savings.run(esg__paths=64)["project"]["statutory_reserves"]
    halved = [{"file": "policies.csv", "columns": {"reserve": {"scale": 0.5}}}]
    found = savings.run(esg__paths=64, portfolio__policies=halved)["project"]
    assert found["statutory_reserves"] == pytest.approx(whole / 2)


def test_an_issuer_or_the_euro_spelt_another_way_changes_nothing(savings):
    (savings / "assets.csv").write_text(
        "kind,market_value,book_value,issuer,currency\nequity,1,1,Société Générale,EUR\n"
        "equity,1,1,SOCIETE\u00a0GENERALE,\u20ac\nequity,1,1,n/a,-\n",
        "utf-8",
    )
    held = Request(savings.config, {}).inputs().assets
    assert held.issuer[0] == held.issuer[1] != held.issuer[2] == ""
    assert held.currency.tolist() == ["EUR", "EUR", ""]
