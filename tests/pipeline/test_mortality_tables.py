"""A known law of mortality, written in the layouts that are published, is read back."""

from datetime import date

import numpy as np
import pytest
import xlsxwriter

from solvnest.errors import InputError
from tests.life_tables import (
    AGES,
    Files,
    assert_is_select,
    assert_is_the_law,
    course,
    law,
    select_rate,
    survivors,
)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def random_layout(rng):
    """Rows of cells for both sexes, and the options that they need."""

    def pick(*options):
        return options[rng.integers(len(options))]

    kind, unit = pick(("qx", 1), ("qx", 1), ("qx", 1000), ("lx", 1))
    figures = [survivors(law(s, AGES)) if kind == "lx" else unit * law(s, AGES) for s in (0, 1)]
    age = pick("age", "Âge", "x", "Alter", "AGE ")
    label = pick("{}", "{}", "{} ans", "Y{}", "{}.0")
    ages = [label.format(each) for each in AGES[:-1]] + [pick("110", "110+", "110 and over")]
    names = pick(("Male", "Female"), ("Hommes", "Femmes"), ("Männer", "Frauen"), ("M", "F"))
    order, shape = pick((0, 1), (1, 0)), pick("long", "suffix", "stacked", "blocks", "letters")
    if shape == "long":
        head = [["sex", age, kind]]
        body = [[names[s], a, x] for s in order for a, x in zip(ages, figures[s], strict=True)]
        body += [["U", a, x] for a, x in zip(ages, figures[0], strict=True)] * pick(0, 1)
    elif shape == "blocks":
        head = [[names[order[0]], "", "", names[order[1]], ""], [age, kind, "", age, kind]]
        body = [[a, figures[order[0]][n], "", a, figures[order[1]][n]] for n, a in enumerate(ages)]
    else:
        head = {
            "suffix": [[age, *(f"{kind}_{names[s]}" for s in order)]],
            "stacked": [["", *(names[s] for s in order)], [age, kind, kind]],
            "letters": [[age, *(kind[0] + "xy"[s] for s in order)]],
        }[shape]
        body = [[a, *(figures[s][n] for s in order)] for n, a in enumerate(ages)]
        body += pick([], [["e60", 22.1, 26.3]], [[111, "", ""]], [["Source: our own", "", ""]])
    width = len(head[-1])
    title = pick([], [["Tables of the fund", *[""] * (width - 1)], [""] * width])
    return title + head + body, {"columns": {"qx": {"scale": 1 / unit}}} if unit > 1 else {}


@pytest.mark.parametrize("seed", range(120))
def test_a_table_in_a_random_layout_is_read_back(files, seed):
    rng = np.random.default_rng(seed)
    rows, options = random_layout(rng)
    form = rng.integers(4)
    if form == 3:
        with xlsxwriter.Workbook(files.folder / "table.dat") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    else:
        mark = ".,."[form]
        rows = [
            [f"{x:.12e}".replace(".", mark) if isinstance(x, float) else x for x in row]
            for row in rows
        ]
        files.write(rows, "table.dat", ",;\t"[form])
    assert_is_the_law(files.read({"file": "table.dat"} | options), rel=1e-7)


def test_columns_in_doubt_are_listed_for_each_sex_and_the_advice_reads_them(files):
    above = [["", "Realistic", "", "Prudent", ""]]
    rows = zip(AGES, *(k * law(s, AGES) for k in (1, 0.8) for s in (0, 1)), strict=True)
    name = files.write([*above, ["Age", "Men", "Women", "Men", "Women"], *rows])
    message, (men, women) = files.refusal(name)
    assert '"Prudent Women"' in message
    assert_is_the_law(files.read({"M": men, "F": women}))


def test_a_column_under_our_name_is_not_taken_when_the_sexes_have_others_too(files):
    columns = {"ANB": AGES, "qx(2012)": law(0, AGES), "qy(2012)": law(1, AGES), "Age": AGES + 1}
    name = files.columns(columns | {"qx": law(0, AGES) / 2, "qy": law(1, AGES) / 2})
    _, (men, women) = files.refusal(name)
    assert_is_the_law(files.read({"M": men, "F": women}))


def test_a_unisex_column_beside_those_of_each_sex_is_used_with_a_warning(files):
    columns = {"age": AGES, "qx": law(0, AGES), "qx_men": AGES / 500, "qx_women": AGES / 600}
    assert_is_the_law(files.read(files.columns(columns)), sexes=(0, 0))
    assert files.noted("Warning: ") and files.noted('"qx_men", "qx_women"')


def test_each_sex_takes_the_sheet_of_its_name(files):
    with xlsxwriter.Workbook(files.folder / "tables.xlsx") as book:
        for sex, name in ((1, "Femmes"), (0, "Hommes")):
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["age", *AGES])
            sheet.write_column(0, 1, ["qx", *law(sex, AGES)])
    assert_is_the_law(files.read("tables.xlsx"))


def test_the_spelling_of_lx_counts_and_a_table_from_one_is_survivors(files):
    alive = survivors(law(0, AGES))
    name = files.columns({"age": AGES, "Lx": alive - 1, "lx": alive})
    assert_is_the_law(files.read(name), sexes=(0, 0))
    name = files.columns({"age": AGES, "value": alive / 1e6})
    assert_is_the_law(files.read(name), sexes=(0, 0))


def test_life_expectancies_are_not_taken_for_survivors(files):
    above = [["", "Life expectancy", ""]]
    name = files.columns({"age": AGES, "Men": 112.0 - AGES, "Women": 114.0 - AGES}, above=above)
    with pytest.raises(InputError, match="there is no column"):
        files.read(name)


def test_a_gap_in_the_middle_and_a_mistyped_last_age_are_refused(files):
    rates = ["" if age == 70 else rate for age, rate in zip(AGES, law(0, AGES), strict=True)]
    assert "line 32" in files.refusal(files.columns({"age": AGES, "qx": rates}))[0]
    name = files.columns({"age": [*AGES[:-1], "11O"], "qx": law(0, AGES)})
    assert '"11O" is not a number' in files.refusal(name)[0]
    name = files.columns({"age": [f"{age}-{age + 4}" for age in AGES], "qx": law(0, AGES)})
    assert "band of ages" in files.refusal(name)[0]


def test_a_file_of_several_tables_asks_for_its_rows(files):
    rows = [[c, a, k * law(0, a)] for c, k in (("no", 1), ("yes", 0.5)) for a in AGES]
    _, (advice,) = files.refusal(files.write([["smoker", "age", "qx"], *rows]))
    assert_is_the_law(files.read(advice), sexes=(0, 0))


def life_table(title, header, rows):
    lines = [title, "", header, *("".join(f"{cell:>12}" for cell in row) for row in rows)]
    return "\n".join(lines) + "\n"


def test_the_human_mortality_databases_tables_ask_for_a_year_and_central_rates_are_converted(files):
    labels, rows = [*AGES[:-1], "110+"], []
    for year in (2025, 2024):
        rates = [law(sex, AGES, year + 1) for sex in (1, 0, 0)]
        central = [[f"{x:.9f}" for x in q / (1 - q / 2)] for q in rates]
        rows += zip([year] * len(AGES), labels, *central, strict=True)
    title = "Utopia, Death rates (period 1x1), \tLast modified: 01 Jan 2026"
    text = life_table(title, "  Year   Age   Female   Male   Total", rows)
    (files.folder / "Mx_1x1.txt").write_text(text)
    _, (latest, _) = files.refusal("Mx_1x1.txt")
    assert_is_the_law(files.read(latest), rel=1e-6)
    (files.folder / "Mx_1x1.txt").write_text(text.replace("Death rates", "Deaths"))
    assert "not death rates" in files.refusal(latest)[0]


def test_an_open_last_age_lends_its_rate_to_later_ages(files):
    ages = np.arange(40, 101)
    name = files.columns({"age": [*ages[:-1], "100 et plus"], "qx": law(0, ages)})
    expected = law(0, np.minimum(np.arange(60, 120), 100))
    assert course(files.read(name), 0, years=60) == pytest.approx(expected)
    assert files.noted("open age 100+")


def test_a_short_table_is_carried_on_by_the_law_of_its_last_ages(files):
    odds = 2e-5 * 1.1 ** np.arange(40, 120)
    rates = odds / (1 + odds)
    name = files.columns({"age": [*range(40, 85), "85+"], "qx": [*rates[:45], 1.0]})
    assert files.read(name).first_gap(*np.array([[0], [60], [0]])) == [25]
    tables = files.read({"file": name, "past_last_age": "extrapolate"})
    assert course(tables, 0, years=61) == pytest.approx([*rates[20:], 1.0])
    tables = files.read({"file": name, "past_last_age": "death"})
    assert course(tables, 0, years=26) == pytest.approx([*rates[20:45], 1.0])


def by_years(files, years, rate, **more):
    return files.columns({"age": AGES} | {year: rate(year) for year in years}, **more)


def test_past_years_are_in_doubt_and_each_answer_gives_its_own_rates(files):
    name = by_years(files, range(1960, 2023), lambda year: law(0, AGES, year))
    _, (calendar, birth) = files.refusal(name)
    ages = np.arange(60, 111)
    assert course(files.read(calendar), 0) == pytest.approx(law(0, ages, 2022))
    assert course(files.read(birth), 0) == pytest.approx(law(0, ages, 1965))


@pytest.mark.parametrize(
    ("day", "first"), [("2025-12-31", 2026), ("2026-03-31", 2026), ("2026-09-30", 2027)]
)
def test_projected_years_are_followed_along_the_diagonal(files, day, first):
    name = by_years(files, range(2020, 2051), lambda year: law(0, AGES, year))
    expected = [law(0, 60 + t, min(first + t, 2050)) for t in range(51)]
    assert course(files.read(name, date.fromisoformat(day)), 0) == pytest.approx(expected)


def test_calendar_years_that_a_table_lacks_are_interpolated(files):
    name = by_years(files, (2025, 2030), lambda year: np.full(len(AGES), (2035 - year) / 1000))
    assert course(files.read(name), 0, years=6) == pytest.approx(np.r_[9:4:-1, 5] / 1000)
    assert files.noted("interpolated")


def test_observed_years_are_in_doubt_however_old_and_smooth_ones_get_a_warning(files):
    rng = np.random.default_rng(0)
    years = range(1930, 2006)

    def observed(year):
        return np.minimum(law(0, AGES, 2026) * rng.lognormal(0, 0.03), 1.0)

    assert "could be calendar years" in files.refusal(by_years(files, years, observed))[0]
    files.read(by_years(files, years, lambda year: law(0, AGES, year + AGES)))
    assert files.noted("Warning: ") and files.noted('years = "calendar"')


def test_generations_are_known_by_a_title_or_by_the_ages_that_they_had_passed(files):
    def generation(year):
        return law(0, AGES, year + AGES + 1)

    expected = [law(0, 60 + t, 2026 + t) for t in range(51)]
    years, title = range(1955, 2023), [["", "Year of birth"]]
    assert course(files.read(by_years(files, years, generation, above=title)), 0) == pytest.approx(
        expected
    )
    name = by_years(files, years, lambda year: generation(year) * (year + AGES >= 2000))
    assert course(files.read(name), 0) == pytest.approx(expected) and not files.notes


@pytest.mark.parametrize(
    ("header", "by_entry"),
    [
        (["Age", "0", "1", "2+"], False),
        (["Age x", "Duration 0", "Duration 1", "Durations 2+"], False),
        (["x", "q[x]", "q[x-1]+1", "qx"], False),
        (["x", "q[x]", "q[x]+1", "qx+2"], True),
        (["Issue Age", "1", "2", "Ult."], True),
        (["Age", "1", "2", "3"], True),
    ],
)
def test_a_select_table_gives_each_seniority_its_rate(files, header, by_entry):
    rows = [[age, *(select_rate(age + t * by_entry, t) for t in range(3))] for age in AGES]
    assert_is_select(files.read(files.write([header, *rows])))


def test_a_long_select_table_is_read_by_duration_or_by_policy_year(files):
    rows = [[age, t, select_rate(age, t)] for t in range(3) for age in AGES]
    assert_is_select(files.read(files.write([["age", "duration", "qx"], *rows])))
    rows = [[age, t + 1, select_rate(age + t, t)] for t in range(2) for age in AGES[:40]]
    rows += [[age, "ultimate", select_rate(age, 2)] for age in AGES]
    assert_is_select(files.read(files.write([["entry_age", "policy_year", "qx"], *rows])))


def test_a_select_table_that_does_not_show_what_its_ages_are_asks(files):
    ages = np.arange(40, 81)
    rows = [[age, *(select_rate(age + t, t) for t in range(3))] for age in ages]
    _, (entry, attained) = files.refusal(files.write([["Age", "0", "1", "2+"], *rows]))
    expected = [select_rate(60 + t, t) for t in range(10)]
    assert course(files.read(entry), 0, years=10) == pytest.approx(expected)
    assert course(files.read(attained), 0, years=2)[1] == pytest.approx(select_rate(62, 1))


@pytest.fixture
def base(files):
    return files.columns({"age": AGES, "qx": law(0, AGES), "qy": law(1, AGES)}, "base.csv")


def test_one_rate_of_improvement_compounds_from_the_base_year(files, base):
    tables = files.read({"file": base, "base_year": 2020, "improvement": "2%"})
    expected = law(1, np.arange(60, 110)) * 0.98 ** np.arange(6, 56)
    assert course(tables, 1) == pytest.approx([*expected, 1.0])
    tables = files.read({"table": base, "base_year": 2020, "trend": {"M": 0.03, "F": 0.0}})
    assert course(tables, 0)[4] == pytest.approx(law(0, 64) * np.exp(-0.03 * 10))


def test_improvements_by_age_and_year_multiply_year_by_year(files, base):
    def scale(age, year):
        return 0.0002 * (120 - age) + 0.001 * (min(year, 2030) - 2020)

    years = {year: scale(AGES, year) for year in range(2015, 2031)}
    name = files.columns({"age": AGES} | years, "scale.csv")
    tables = files.read({"table": base, "base_year": 2022, "improvement": name})
    expected = [
        law(0, 60 + t) * np.prod([1 - scale(60 + t, year) for year in range(2023, 2027 + t)])
        for t in range(50)
    ]
    assert course(tables, 0, years=50) == pytest.approx(expected)


def test_a_base_table_and_its_improvements_may_share_a_file(files):
    columns = {"Age": AGES, "qx1994": law(0, AGES), "AAx": np.full(len(AGES), 1.5)}
    name = files.columns(columns | {"qy1994": law(1, AGES), "AAy": np.full(len(AGES), 0.5)})
    setting = {"table": name, "base_year": 1994, "improvement": name}
    _, (in_percent,) = files.refusal(setting)
    tables = files.read(setting | {"improvement": in_percent})
    assert course(tables, 0)[0] == pytest.approx(law(0, 60) * 0.985**32)
    assert course(tables, 1)[1] == pytest.approx(law(1, 61) * 0.995**33)
    assert not files.noted("Warning: ")
    files.read(name)
    assert files.noted("Warning: ") and files.noted('"AAx", "AAy"')


def test_improvements_on_a_table_of_generations_are_refused(files):
    name = by_years(files, range(2026, 2030), lambda year: law(0, AGES, year))
    assert "count twice" in files.refusal({"file": name, "base_year": 2020, "trend": 0.01})[0]


def test_experience_factors_go_by_product_sex_and_band_of_ages(files, base):
    rows = [["life", "M", 0, "80%"], ["life", "M", 70, "90%"], ["life", "F", 0, 1.2]]
    name = files.write([["product", "sex", "age", "factor"], *rows, ["other", "U", 0, 3]], "f.csv")
    tables, ages = files.read({"table": base, "factor": name}), np.arange(60, 110)
    assert course(tables, 0) == pytest.approx([*law(0, ages) * np.where(ages < 70, 0.8, 0.9), 1])
    assert course(tables, 1) == pytest.approx([*law(1, ages) * 1.2, 1])
    tripled = course(files.read({"table": base, "factor": name}, product="other"), 0)
    assert tripled == pytest.approx(np.minimum(3 * law(0, np.arange(60, 111)), 1))
    name = files.write([["product", "factor"], ["life", 0.5], ["other", 2]], "f.csv")
    assert course(files.read({"file": base, "factor": name}), 1)[0] == law(1, 60) / 2
    with pytest.raises(InputError, match='no row for the product "third"'):
        files.read({"file": base, "factor": name}, product="third")
