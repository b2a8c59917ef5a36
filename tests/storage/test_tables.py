"""The reader takes tables as people save them, and says what it cannot take."""

import codecs
from datetime import date

import numpy as np
import pandas as pd
import pytest

from solvnest.errors import InputError
from solvnest.storage import sheets
from solvnest.storage.exporting import to_csv
from solvnest.storage.tables import Reading

SCHEMA = {"name": ("libelle",), "reserve": ("pm",), "rate": ()}
CLEAN = "name,reserve,rate\nÉté,1234.5,0.025\nb,2000000,-0.001\n"
FRENCH = "Libellé;PM;Rate\r\nÉté;1 234,5;2,5%\r\nb;2\u00a0000\u00a0000;-0,001\r\n;;\r\n;;\r\n"


def read(tmp_path, content, **settings):
    path, reading = tmp_path / "table.csv", Reading(**settings)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return reading.table(path, SCHEMA)


def contents(table):
    found = (
        table.texts("name").tolist(),
        table.numbers("reserve").tolist(),
        table.rates("rate", -1, 0.2).tolist(),
    )
    table.reading.findings.stop_on_problems()
    return found


EXPECTED = (["Été", "b"], [1234.5, 2e6], [0.025, -0.001])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "Policies at year end\n\n" + CLEAN.replace("\nb", "\n\n\nb") + "\x1a",
        "sep=;\nExport;31/12/2025;\n" + FRENCH,
        FRENCH.encode("cp1252"),
        codecs.BOM_UTF8 + FRENCH.replace("1 234,5", "1.234,50 €").encode(),
        'NAME,RESERVE,RATE\n"Été","1,234.5",2.5e-2\nb,"2,000,000",(0.001)\n',
        "name,reserve,rate\nÉté,1234.5,0.025,\nb,2000000,-0.001,\n",
    ],
)
def test_every_ordinary_form_of_csv_reads_alike(tmp_path, content):
    assert contents(read(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_spreadsheets_and_parquet_read_alike(tmp_path, kind):
    frame, path = pd.DataFrame(dict(zip(SCHEMA, EXPECTED, strict=True))), tmp_path / f"table.{kind}"
    frame.to_excel(
        path, startrow=2, startcol=1, index=False
    ) if kind == "xlsx" else frame.to_parquet(path)
    assert contents(Reading().table(path, SCHEMA)) == EXPECTED


def test_a_blank_first_header_does_not_cost_the_first_row(tmp_path):
    table = read(tmp_path, ",value\n0,1.5\n1,2.5\n")
    assert (table.unused, table.numbers(1).tolist()) == ({1: "value"}, [1.5, 2.5])


def test_a_number_that_could_be_read_two_ways_asks_for_the_setting(tmp_path):
    content = "name;reserve;rate\na;1,234;0\n"
    with pytest.raises(InputError, match=r'line 2, column "reserve".*input\.decimal'):
        contents(read(tmp_path, content))
    assert contents(read(tmp_path, content, decimal_mark=","))[1] == [1.234]
    assert contents(read(tmp_path, content, decimal_mark="."))[1] == [1234]
    assert contents(read(tmp_path, content.replace(";0", ";0,02")))[1] == [1.234]


def test_dates_that_could_be_read_two_ways_ask_for_the_setting(tmp_path):
    def years(cells, **settings):
        table = read(
            tmp_path, "name,reserve\n" + "".join(f"{cell},1\n" for cell in cells), **settings
        )
        return table.years_since("name", date(2025, 2, 1)).tolist()

    with pytest.raises(InputError, match=r"input\.day_first"):
        years(["01/02/2030"])
    assert years(["01/02/2030"], day_first=True) == years(["2030-02-01"]) == [5]
    assert years(["01/02/2030", "31/12/2030"])[0] == years(["02/01/2030", "12/31/2030"])[0] == 5


def test_every_bad_cell_is_listed_with_its_line_across_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "PIECE_BYTES", 256)
    lines = ["title", "name,reserve,rate", *["a,1,0.01"] * 200]
    lines[20], lines[40], lines[99], lines[150], lines[180] = (
        "",
        " ",
        "a,x1,0.01",
        "a,1,2.5",
        "a,,0",
    )
    with pytest.raises(InputError) as caught:
        contents(read(tmp_path, "\n".join(lines)))
    assert 'line 100, column "reserve": "x1" is not a number' in str(caught.value)
    assert 'line 151, column "rate": 2.5 would be a rate of 250%. Write 0.025 or 2.5%.' in str(
        caught.value
    )
    assert 'line 181, column "reserve": it is empty' in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("name,reserve,rate\n", "no rows"),
        (CLEAN + "c,1", "line 4: it has 2 cells"),
        (CLEAN.replace("0.025", "0,025"), "line 2: it has 4 cells"),
        (CLEAN.replace("1234.5", "inf"), "not a number"),
        (CLEAN.replace("rate", "rate (%)"), "the header says %"),
        (CLEAN.replace("rate", "Reserve"), "could each be"),
        (b"PK\x03\x04 broken", "cannot be opened"),
        (bytes(np.random.default_rng(0).integers(0, 256, 4000, np.uint8)), "table.csv"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        contents(read(tmp_path, content))


def test_exported_text_is_never_a_formula():
    table = pd.DataFrame({"name": ["=1+1", "@x", "plain"], "value": [-1.5, 0.1 + 0.2, 3]})
    assert to_csv(table).decode().split() == [
        "name,value",
        "'=1+1,-1.5",
        "'@x,0.30000000000000004",
        "plain,3.0",
    ]
