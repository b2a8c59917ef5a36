"""Fuzzes our own parsers: any bytes must give a result or an `InputError`. Not part of the tests.

    pip install atheris
    python -m tests.fuzz TARGET -max_total_time=60

Keep each finding as a case in `tests/storage/test_fuzz_findings.py`.
"""

import sys
import warnings
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

TODAY = date(2025, 12, 31)
XML = (
    '<?xml version="1.0"?><XTbML><ContentType>CSO</ContentType><Table><ScalingFactor>0'
    "</ScalingFactor><AxisName>Age</AxisName><AxisName>Duration</AxisName>"
    '<Axis t="60"><Y t="1">0.1</Y><Y t="2">0.2</Y></Axis><Axis t="61"><Y t="1">0.2</Y></Axis>'
    '</Table><Table><AxisName>Age</AxisName><Y t="62">0.3</Y><Y t="63">1</Y></Table></XTbML>'
)
SOA = (
    "Table Name:,Men\nTable # ,1\nScaling Factor:,0\nx->AxisName:,Age,Year\n"
    "Row\\Column,2026,2027\n60,0.1,0.2\n61,0.3,1\n"
)
PROPHET = (
    "NUMLINES, 2\nVARIABLE_TYPES,T1,I,N,T3\n!,SEX,AGE_AT_ENTRY,SUM_ASSURED,PLAN_CODE\n"
    '*,"M",40,1000.5,"A"\n*,"F",50,20,"B"\n\n##END##\n'
)
TABLES = (
    "age,qx,qy\n60,0.1,0.2\n61,0.3,0.4\n62+,1,1\ne60,3,4\n",
    "Title\n;Men;;Women;\nAge;lx;qx;lx;qx\n60;1000;0,1;1000;0,2\n61;900;1;800;1\n",
    "Land, Death rates (period 1x1)\n\n Year  Age  Male\n 2020  60  0.1\n 2021  60  .\n",
    "age,0,1,2+\n60,0.1,0.2,0.3\n61,1,1,1\n",
    "age,1960,1961,2030\n60,0,0.2,0.3\n61,0.4,0.4,0.5\n",
    "sex,age,duration,year,qx\nM,60,0,2026,0.1\nM,60,ult,2027,0.2\nU,61,1,2026,1\n",
)
OTHERS = (
    'product,sex,birth_date,seniority,reserve,term\na,M,01/02/1970,3,"1,000",999\nTotal,,,,1,\n',
    "kind,market_value,book_value,nominal,coupon,maturity\nbond,99,98,100,2%,2030-01-01\n",
    "maturity,rate\n1Y,2%\n10Y,3%\n",
    "expiry,2Y,10Y\n1Y,70,65\n5Y,71,66\n",
    "policy_year,rate\n1,0.1\n2,0.2\n",
    "age,product,factor\n60,a,0.9\n",
)
EIOPA = (
    ";Menu;Euro;France\n;;EUR_31_12_2025_SWP;FR_SWP\n;LLP;2;2\n;Convergence;58;58\n;UFR;3.3;3.3\n"
    ";alpha_fit;0.1;0.1\n;CRA;10;10\n;VA;;\n;1;0.02;0.02\n;2;0.021;0.021\n"
)
MARKETS = (
    EIOPA,
    "Date,6 Mo,1 Yr,10 Yr\n12/31/2025,0.02,,0.03\n01/02/2025,0.01,0.02,0.03\n",
    "Date,SVENY01,SVENY02,SVENF01,SVENF02\n2025-12-31,1,2,3,4\n",
    "key,date,value\nSR_1Y,2025-12-31,2\nSR_1Y6M,,2\nIF_1Y,2025-12-31,2\nIF_2Y,20251230,2\n",
    "maturity,rate,discount\n2026-12-31,0.02,0.98\n2035-12-31,0.03,0.74\n",
    "term,unit,forward\n0,MO,0.02\n1,YR,0.03\n",
    "term,2025-12-31,2025-09-30\n1,2%,2%\n5,49%,3%\n",
    "expiry,tenor,strike,quote\n1Y,5Y,ATM,0.007\n2026-12-31,2Y,2%,0.007\n",
    "Date,1Yx5Y,2Y10Y\n2025-12-31,0.007,0.006\n",
    "cap,ATM,1.00,3.00\n2Y,0.007,0.008,0.009\n",
    "Trial,Month,Deflator,Equity,Property,ZCB 1,ZCB 10\n"
    + "".join(f"{p},0,1,1,1,.98,.8\n{p},12,.98,1.1,1,.98,.8\n" for p in range(4)),
)
SEEDS = {
    "eiopa": (EIOPA,),
    "markets": MARKETS,
    "cells": ("1 234,5", "(12.5%)", "1.2e-3", "€1,000.00"),
    "dates": ("31/12/2025", "2025-12-31T00:00", "3 févr. 2026", "45000", "6MO", "1Y6M;2Yx5Y"),
    "text": (*TABLES, *OTHERS),
    "prophet": (PROPHET,),
    "xtbml": (XML, SOA),
    "mortality": TABLES,
    "inspect": (*TABLES, *OTHERS, *MARKETS, PROPHET),
}


def feed(target, data, path):
    """Give the bytes to one parser. Anything raised but an `InputError` is a finding."""
    from solvnest.errors import InputError
    from solvnest.pipeline.inspection.verdict import inspect_file
    from solvnest.pipeline.valuation.inputs.mortality.tables import read_table
    from solvnest.pipeline.valuation.inputs.sources import POLICIES
    from solvnest.storage import cells, dates, tenors
    from solvnest.storage.reading import Reading
    from solvnest.storage.source import Options, with_options

    text = data.decode(errors="replace")
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        if target == "cells":
            return cells.number(text), cells.decimal_mark(text.split(";")), cells.as_code(text)
        if target == "dates":
            dates.day_comes_first(text.split(";"))
            tenors.families(dict(enumerate(text.split(";")))), tenors.expiry_and_tenor(text)
            return dates.day(text, len(data) % 2), dates.serial_day(text), tenors.years_in(text)
        path.write_bytes(data)
        if target in ("eiopa", "markets"):
            return read_markets(path, ("curves",) if target == "eiopa" else None)
        if target == "inspect":
            return inspect_file(path, TODAY, Options())
        if target in ("text", "prophet"):
            return Reading().table(path, POLICIES).note_unused()
        options = Options(past_last_age=(None, None, "death", "extrapolate")[len(data) % 4])
        return read_table(Reading(), with_options(path, options), len(data) % 2, TODAY)
    return None


def read_markets(path, names):
    """Read one file as each kind of market input, or as these properties of `Inputs`."""
    from solvnest.errors import InputError
    from solvnest.pipeline.inputs import Inputs
    from solvnest.pipeline.settings import Config

    flat = {"synthetic": {"one_year": 0.02, "thirty_year": 0.03}, "ufr": 0.03}
    outputs = dict.fromkeys(("deflator", "zero_coupon", "equity", "property"), path)
    for name, tables in (
        ("curves", {"curve": {"file": path, "ufr": 0.033, "volatility_adjustment": 0.001}}),
        ("rate_quotes", {"curve": flat, "market": {"swaptions": path}}),
        ("rate_quotes", {"curve": flat, "market": {"caps": path}}),
        ("market_data", {"esg": {"indices": {"equity": {"implied_volatilities": path}}}}),
        ("imported", {"esg": {"horizon": 1, "imported": outputs}}),
    ):
        if names is None or name in names:
            with suppress(InputError):
                getattr(Inputs(Config.model_validate({"valuation_date": TODAY} | tables)), name)


def main():
    import atheris

    with atheris.instrument_imports(include=["solvnest"]):
        import solvnest.pipeline.inspection.verdict  # noqa: F401
    target, *options = sys.argv[1:]
    with TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for number, seed in enumerate(SEEDS[target]):
            (corpus / str(number)).write_text(seed, "utf-8")
        arguments = [sys.argv[0], str(corpus), "-max_len=600", "-timeout=10", *options]
        atheris.Setup(arguments, lambda data: feed(target, data, Path(folder, "table")))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
