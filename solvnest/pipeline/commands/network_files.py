"""`predict` with a recurrent proxy: the best estimate of cases that its teacher has not run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.errors import InputError
from solvnest.pipeline.losses.coverage import rows_in_gaps
from solvnest.pipeline.recurrent.inputs import read_cases
from solvnest.pipeline.recurrent.training import predict
from solvnest.proxy.coverage import Coverage
from solvnest.proxy.recurrent.model import FORMAT, Model
from solvnest.proxy.recurrent.rows import KINDS
from solvnest.storage.model_files import blaming_model, using_model
from solvnest.storage.reading import Reading
from solvnest.storage.text import key, shown
from solvnest.wording import counted


def predict_cases(
    model_file: Path, scenarios: Path, cases: Path, year: int, decimal: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Each case's mean value at the end of `year`, and the notes on them."""
    reading = Reading(decimal_mark=decimal)
    about = model_file, "network", "Name one that proxy wrote"
    with using_model(*about) as stored:
        if stored["format"] != FORMAT:
            raise ValueError("it is of another kind, which takes no --cases")
        model, gaps = Model.from_dict(stored), stored.get("coverage")
        coverage = Coverage.restore(gaps, model.shocks) if gaps else None
    found = read_cases(reading, scenarios, cases)
    given, rows = [key(name) for name in found.shocks], found.rows
    if sorted(given) != sorted(map(key, model.shocks)):
        raise InputError(
            f"{cases}: beside case and market, give exactly the model's shocks: "
            f"{', '.join(map(shown, model.shocks)) or 'none'}."
        )
    if len(rows.flows) != model.horizon:
        raise InputError(f"{scenarios}: give the years 0 to {model.horizon}, as in training.")
    if year >= model.horizon:
        raise InputError(f"--year {year}: no flow is left then. Give less than {model.horizon}.")
    rows = replace(rows, shocks=rows.shocks[[given.index(key(name)) for name in model.shocks]])
    with blaming_model(*about):  # weights of the wrong shape only show now
        values = rows.value_at(year, predict(model, rows))
    case = rows.case.astype(int)
    means = [np.bincount(case, each) / np.bincount(case) for each in values]
    notes = [
        f"{cases}: {shown(name)} goes outside the training set's range. The network is not to be "
        "trusted there."
        for name in model.outside(rows)
    ]
    for strays, what in rows_in_gaps(coverage, rows.shocks.T, model.shocks) if coverage else ():
        count = counted(len(np.unique(case[strays])), "case has", "cases have")
        notes.append(f"{cases}: {count} {what}. The network is not to be trusted there.")
    columns = dict(zip(("prediction", *KINDS[1:]), means, strict=True))
    return pd.DataFrame({"id": found.cases} | columns), [*reading.findings.notes, *notes]
