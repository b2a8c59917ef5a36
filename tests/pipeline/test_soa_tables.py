"""The Society of Actuaries' two formats give the law that was written in them."""

from datetime import date

import numpy as np
import pytest

from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.lapses import read_lapses
from solvnest.storage.reading import Reading
from tests.life_tables import (
    AGES,
    Files,
    assert_is_select,
    assert_is_the_law,
    course,
    law,
    select_rate,
)

BY_AGE = ("all lives", ["Age"], {(age,): law(0, age) for age in AGES})


def as_xml(content, parts, scaling):
    text = f"\ufeff<?xml version='1.0' encoding='utf-8'?>\n<XTbML><ContentClassification><ContentType tc='1'>{content}</ContentType><TableName>A law \u2013 Male</TableName></ContentClassification>"  # noqa: E501
    for description, axes, figures in parts:
        names = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        text += f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor><TableDescription>"
        text += f"{description}</TableDescription>{names}</MetaData><Values>"
        for outer in dict.fromkeys(place[:-1] for place in figures):
            cells = (f'<Y t="{at[-1]}">{x}</Y>\n' for at, x in figures.items() if at[:-1] == outer)
            axis = f"<Axis>{''.join(cells)}</Axis>"
            text += f'<Axis t="{outer[0]}">{axis}</Axis>' if outer else axis
        text += "</Values></Table>"
    return (text + "</XTbML>").encode()


def as_csv(content, parts, scaling):
    lines = ["Table Name:,A law \u2013 Male", f"Content Type:,{content}", 'Comments:,"One,\ntwo"']
    for number, (description, axes, figures) in enumerate(parts, start=1):
        lines += ["", f"Table # ,{number}", f"Table Description:,{description}"]
        lines += [f"Scaling Factor:,{scaling}"]
        lines += [f'"Row, Column (if applicable)->AxisName:",{",".join(axes)}', ""]
        columns = list(dict.fromkeys(place[1:] for place in figures))
        lines += ["Row\\Column," + ",".join(str((*each, 1)[0]) for each in columns) + ",,"]
        for row in dict.fromkeys(place[0] for place in figures):
            lines += [f"{row}," + ",".join(str(figures[row, *each]) for each in columns) + ",,"]
    return "\r\n".join(lines).encode("cp1252")


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture(params=[as_xml, as_csv])
def publish(request, tmp_path):
    def write(*parts, content="Insured Lives Mortality", scaling=0):
        (tmp_path / "t1").write_bytes(request.param(content, parts, scaling))
        return "t1"

    return write


def test_a_table_by_age_is_read_and_says_whose_it_is(files, publish):
    tables = files.read(publish(BY_AGE))
    assert_is_the_law(tables, sexes=(0, 0))
    assert tables.women.stated_sex == 0 and not files.notes


def test_a_scaling_factor_is_a_power_of_ten(files, publish):
    part = ("", ["Age"], {place: 1000 * rate for place, rate in BY_AGE[2].items()})
    assert_is_the_law(files.read(publish(part, scaling=3)), sexes=(0, 0))
    assert files.noted("divided by 1,000")


@pytest.mark.parametrize(("description", "step"), [("select", 1), ("values of q[x-t]+t", 0)])
def test_select_and_ultimate_parts_are_one_table(files, publish, description, step):
    select = {(age, t + 1): select_rate(age + step * t, t) for age in range(40, 81) for t in (0, 1)}
    tables = files.read(publish((description, ["Age", "Duration"], select), BY_AGE))
    assert_is_select(tables)
    assert course(tables, 0, age=90, years=3) == pytest.approx(law(0, np.arange(90, 93)))


def test_select_rates_at_every_fifth_age_offer_the_ultimate_ones(files, publish):
    select = {(age, t + 1): select_rate(age + t, t) for age in range(40, 81, 5) for t in (0, 1)}
    _, (ultimate,) = files.refusal(publish(("", ["Age", "Duration"], select), BY_AGE))
    assert_is_the_law(files.read(ultimate), sexes=(0, 0))


def test_of_several_tables_one_is_asked_for(files, publish):
    employees = ("employees", ["Age"], {(age,): 0.001 for age in range(20, 60)})
    message, (last,) = files.refusal(publish(employees, BY_AGE))
    assert '1, "employees"; 2, "all lives"' in message
    assert_is_the_law(files.read(last), sexes=(0, 0))


def test_a_projection_scale_improves_a_table_and_is_not_taken_for_one(files, publish):
    figures = {(age, year): (year - 2023) / 100 for age in (60, 61) for year in (2025, 2026, 2027)}
    name = publish(("", ["Age", "Year"], figures), content="Projection Scale")
    assert "`improvement`" in files.refusal(name)[0]
    tables = files.read({"table": 0.1, "base_year": 2024, "improvement": name}, date(2025, 12, 31))
    expected = 0.1 * 0.98 * 0.97 * 0.96 ** np.arange(4)
    assert course(tables, 0, years=4) == pytest.approx(expected)


def test_a_table_by_duration_gives_lapses_by_policy_year(tmp_path, publish):
    name = publish(("", ["Duration"], {(1,): 0.1, (2,): 0.05}), content="Termination Voluntary")
    assert list(read_lapses(Reading(), tmp_path / name)[:3]) == [0.1, 0.05, 0.05]


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
START = '<?xml version="1.0"?>'
VALUES = "<XTbML><Table><AxisName>Age</AxisName>{}</Table></XTbML>"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f'{START}<!DOCTYPE x [<!ENTITY e0 "a">{ENTITIES}]><XTbML>&e9;</XTbML>', "DOCTYPE"),
        ("<XTbML>" + "<Axis>" * 100_000, "limit of 16 levels"),
        ("<XTbML>" + " " * 20_000_001, "over 20 MB"),
        (f"{START}<Workbook/>", "only XTbML is read"),
        ("<XTbML><Table>", "line 1: its XML is damaged"),
        ('<?xml version="1.0" encoding="nonesuch"?><XTbML/>', "damaged"),
        ("<XTbML/>", "holds no figure"),
        (VALUES.format("<Y>0.1</Y>"), "place is missing"),
        (VALUES.format('<Y t="1e9">0.1</Y>'), "whole number for each axis"),
        (VALUES.format('\n\n<Y t="60">high</Y>'), 'line 3, column "value": "high" is not a number'),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_xml_is_refused_with_its_cause(files, text, says):
    (files.folder / "t.xml").write_text(text)
    with pytest.raises(InputError, match=says):
        files.read("t.xml")
