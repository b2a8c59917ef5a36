"""Bad input gives exit code 2 and says what to mend. Odd input is reported, never hidden."""

import pandas as pd
import pytest

NOT_DEFINITE = "[[1,0,0,0],[0,1,0.9,0.9],[0,0.9,1,-0.9],[0,0.9,-0.9,1]]"


def refused(folder, *options, says, commands=("check", "close")):
    for command in commands:
        done = folder.command(command, *options)
        assert done.exit_code == 2, done.output
        for words in says:
            assert words in done.stderr
    assert not (folder / "runs").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "says"),
    [
        (
            "policies.csv",
            ",reserve,",
            ",reserves_eur,",
            ['no column "reserve"', 'Is it "reserves_eur"?', "[columns]"],
        ),
        ("policies.csv", ",guaranteed_rate", ",other", ['no column "guaranteed_rate"']),
        (
            "policies.csv",
            ",0.0075\n",
            ",0.75\n",
            ["policies.csv, line", "75%. Write 0.0075 or 0.75%"],
        ),
        (
            "policies.csv",
            "3,euro",
            "3,eur",
            ['line 4, column "product": "eur" is unknown', "[products]"],
        ),
        ("policies.csv", "3,euro,", "3,euro,X", ['line 4, column "sex"', "Write M or F"]),
        ("assets.csv", "bond", "future", ['assets.csv, line 2, column "kind"']),
        (
            "assets.csv",
            ",1,AA,",
            ",2020-01-01,AA,",
            ['column "maturity"', "after the valuation date"],
        ),
        ("swap_rates.csv", "0.02176", "2.176", ["swap_rates.csv, line 2", "Write 0.02176"]),
        ("swap_rates.csv", "\n2,", "\n1,", ["line 3", "given twice"]),
        (
            "swaptions.csv",
            "\n1Y,0.00",
            "\n1Y,0.",
            ["swaptions.csv, line 2", "market.swaption_quote"],
        ),
        ("swaptions.csv", ",10Y,", ",ten,", ['"ten" is not a tenor']),
        ("lapses.csv", "0.09", "9", ["lapses.csv, line 5", "Write 0.09 or 9%"]),
        ("mortality_men.csv", "\n70,", "\n170,", ["mortality_men.csv", "no rate at age 70"]),
        (
            "close.toml",
            "fee_rate = 0.006",
            "fee_rate = 0.6",
            ["products.euro.fee_rate", "Write 0.006"],
        ),
        (
            "close.toml",
            "tax_rate",
            "tax_rat",
            ["close.toml, fund.tax_rat", 'Did you mean "tax_rate"?'],
        ),
        ("close.toml", "seed = 1", "seed = ", ["close.toml", "line 7"]),
        ("close.toml", '"lapses.csv"', "5", ["products.euro.lapses", "Write 0.05"]),
        ("close.toml", ', F = "mortality_women.csv"', "", ["products.euro.mortality.F", "missing"]),
        ("close.toml", '"savings"', '"saving"', ["products.euro.kind", "'pension'"]),
        ("close.toml", '"savings"', '"annuity"', ["no effect on a product of kind annuity"]),
        ("close.toml", '"policies.csv"', '"absent.csv"', ["absent.csv: there is no such file"]),
        ("close.toml", '"project"', '"projet"', ["no stage 'projet'. Write project"]),
        (
            "close.toml",
            '"normal_vol" ',
            '"shifted_black_vol" ',
            ["too low to be a shifted_black_vol"],
        ),
        ("close.toml", "ufr = 0.033", "", ["Set curve.ufr"]),
    ],
)
def test_a_mistake_in_a_file_is_named(savings, file, old, new, says):
    savings.edit(file, old, new)
    refused(savings, says=says)


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        (
            f"esg.correlation={NOT_DEFINITE}",
            ["esg.correlation", "not positive definite", "equity, equity_2, property"],
        ),
        ("esg.paths=many", ["esg.paths", "integer"]),
        ("esg.paths", ["section.key=value"]),
        ("esg.tenors=12", ["the fund needs 20"]),
        ("fund.allocation={bonds=0.5}", ["add up to 0.5"]),
        ("fund.investment_rule=absent.py:rule", ["absent.py: there is no such file"]),
        ("esg.calibration.fixed.sigma=0.01", ["no model has a parameter 'sigma'"]),
        ("esg.inflation=fisher", ["market.real_yields"]),
        ("columns.pm=reserve", ["our name on the left"]),
        ("market={}", ["nothing to calibrate"]),
    ],
)
def test_a_mistake_in_a_setting_is_named(savings, setting, says):
    refused(savings, "--set", setting, says=says)


def test_a_table_that_ends_too_early_is_named(savings):
    pd.read_csv(savings / "mortality_women.csv")[:91].to_csv(
        savings / "mortality_women.csv", index=False
    )
    refused(savings, says=["mortality_women.csv", "no rate at age 91", "policies.csv, line"])
    (savings / "short.csv").write_text("maturity,rate\n1,0.02\n30,0.03\n")
    refused(
        savings,
        "--set",
        'curve={file="short.csv"}',
        says=["short.csv: the curve ends at 30 years", "curve.ufr"],
    )


def test_problems_in_several_files_are_listed_together(savings):
    savings.edit("swaptions.csv", ",10Y,", ",ten,")
    savings.edit("assets.csv", "bond", "future")
    savings.edit("policies.csv", "3,euro", "3,eur")
    refused(savings, says=["swaptions.csv", "assets.csv", "policies.csv"])


def test_what_is_assumed_or_left_out_is_reported_on_every_run(savings):
    policies = pd.read_csv(savings / "policies.csv").assign(id=1, broker="x").drop(columns="count")
    policies.assign(age=policies["age"] + 0.25).to_csv(savings / "policies.csv", index=False)
    savings.edit("swaptions.csv", "\n1Y,", "\n6M,")
    savings.edit("policies.csv", ",0.01,", ",0.1,")
    for _ in range(2):
        notes = " ".join(savings.run().notes)
        for words in (
            'ignored: "broker"',
            "100 rows have no count",
            "100 rows have an age",
            "99 rows repeat",
            "1 row has a guaranteed rate above 5%",
            "7 quotes are left out",
        ):
            assert words in notes


def test_own_headers_dates_and_several_files_give_the_same_result(savings):
    before, policies = savings.run()["project"], pd.read_csv(savings / "policies.csv")
    policies["born"] = [f"31/12/{2025 - age}" for age in policies.pop("age")]
    policies["issue_date"] = [f"{2025 - years}-12-31" for years in policies.pop("seniority")]
    policies = policies.rename(columns={"reserve": "Épargne", "guaranteed_rate": "TMG"}).drop(
        columns="product"
    )
    policies[:30].to_csv(savings / "a.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    policies[30:].to_excel(savings / "b.xlsx", index=False)
    columns = {"reserve": "epargne", "birth_date": "born", "product": {"value": "euro"}}
    assert (
        savings.run(portfolio__policies=["b.xlsx", "a.csv"], columns=columns)["project"] == before
    )


def test_a_product_name_stays_text_in_the_terminal(savings):
    name = "[red]=1+1\\u001b[2J"
    savings.edit("close.toml", "[products.euro]", f'[products."{name}"]')
    done = savings.command("check", "--set", f'columns.product={{value="{name}"}}')
    assert done.exit_code == 0 and "[red]=1+1?[2J" in done.stdout
