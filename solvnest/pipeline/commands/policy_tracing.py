"""`trace --policy`: finding policies by their ids, and showing their own years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio
from solvnest.alm.policy_values.one_path import BENEFITS, COSTS
from solvnest.alm.policy_values.own_flows import trace_policies
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Integers
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.report.layout import Money, money_in, show_table
from solvnest.storage.cells import as_code
from solvnest.storage.text import listed, shown

DECREMENTS = ("died", "lapsed", "ended")
RESERVES = ("reserves", "unit_linked_reserves")


@dataclass(frozen=True)
class Traced:
    """The rows of the policy files that are asked for. Several rows may share an id."""

    ids: list[str]
    policies: Policies
    numbers: Integers  # the company's rows that they were added into


def find_policies(inputs: Inputs, ids: Sequence[str], fund: str | None) -> Traced:
    """Every row that has one of these ids. It is an error if an id has none, in this `fund`."""
    file, funds = inputs.policies, [each.name for each in inputs.portfolio.funds]
    if file.ids is None or file.ids.null_count == len(file.ids):
        raise InputError(
            '--policy: the policies have no column "id". Add one, or name yours in the '
            'configuration, as in id = "YOUR HEADER" under [columns.policies].'
        )
    texts = pc.utf8_trim_whitespace(file.ids)
    known = [text for text in pc.unique(texts).to_pylist() if text]
    names, lines = [], []
    for name in dict.fromkeys(each.strip() for each in ids):
        spelt = [name] if name in known else [x for x in known if as_code(x) == as_code(name)]
        if not spelt:
            raise InputError(
                f"--policy {shown(name)}: no policy that is valued has this id. Give one of "
                f"{listed(known, 5)}."
            )
        found = np.flatnonzero(pc.is_in(texts, pc.cast(spelt, texts.type)).to_numpy())
        held_in = [funds[each] for each in file.on_lines(found)[0].fund] if fund else []
        if fund and not len(found := found[np.array(held_in) == fund]):
            raise InputError(
                f"--policy {shown(name)}: it is in the fund {held_in[0]}, not {fund}. Leave out "
                "--fund."
            )
        names += [name] * len(found)
        lines.append(found)
    return Traced(names, *file.on_lines(np.concatenate(lines)))


def policy_table(company: Portfolio, curve: Curve, path: Scenarios, asked: Traced) -> pd.DataFrame:
    """Each policy's years in turn. `row` tells apart the rows that share an id, from 1."""
    tables, rows = {}, asked.policies
    row = pd.Series(asked.ids).groupby(asked.ids).cumcount() + 1
    for number, fund in enumerate(funds_of(company)):
        if not len(mine := np.flatnonzero(rows.fund == number)):
            continue
        places = (np.cumsum(company.policies.fund == number) - 1)[asked.numbers[mine]]
        own = trace_policies(fund.portfolio, curve, path, rows[mine], places)
        for place, table in zip(mine, own, strict=True):
            labels = {"policy": asked.ids[place], "row": row[place]}
            labels |= {"fund": fund.name} if company.funds else {}
            labels["product"] = company.products[rows.product[place]].name
            tables[place] = pd.DataFrame(labels, table.index).join(table)
    return pd.concat([tables[place] for place in sorted(tables)], ignore_index=True)


def policy_notes(inputs: Inputs, table: pd.DataFrame) -> Iterator[str]:
    """What a policy's trace leaves out, and any id that is on several rows."""
    if len(repeated := table["policy"][table["row"] > 1].unique()):
        yield f"Several rows have the id {listed(list(repeated))}. Each is followed in turn."
    yield (
        "Flows are expected ones, after deaths and lapses. Investment expenses and cash bonuses "
        "belong to no policy, and are only in the fund's trace."
    )
    if inputs.portfolio.treaties:
        yield "The flows are gross of reinsurance."


def show_policies(table: pd.DataFrame, years: int) -> None:
    """Print each policy's first years, and the present value of all its years on this path."""
    for (name, _), rows in table.groupby(["policy", "row"], sort=False):
        first = rows.iloc[0]
        place = first["product"] + (f", in the fund {first['fund']}" if "fund" in rows else "")
        _show_policy(f"Policy {name}: {place}", rows, years)


def _show_policy(title: str, table: pd.DataFrame, years: int) -> None:
    money, unit = money_in(table[[*RESERVES, "premiums", "benefits"]].max().max())
    first = table[: years + 1]

    def lines(names: Sequence[str], form: Money, sign: float = 1.0) -> Iterator[tuple[str, ...]]:
        for name in (each for each in names if first[each].abs().max() > 0):
            cells = ("" if pd.isna(each) else form(sign * each + 0.0) for each in first[name])
            yield f"  {name.replace('_', ' ')}", *cells

    first = first.assign(net_cash_flow=first["premiums"] - first[["benefits", *COSTS]].sum(axis=1))
    count = "{:,.6f}".format if table["in_force"].max() < 1000 else "{:,.2f}".format
    rows = [
        ("Policies",),
        *lines(DECREMENTS, count, -1.0),
        *lines(["in_force", "beneficiaries"], count),
        ("Cash flows",),
        *lines(["premiums"], money),
        *lines([*BENEFITS, *COSTS], money, -1.0),
        *((f"={label[1:]}", *cells) for label, *cells in lines(["net_cash_flow"], money)),
        ("At the year's end",),
        *lines(RESERVES, money),
        *lines(["credited_rate"], "{:.2%}".format),
        *lines(["deflator"], "{:.4f}".format),
    ]
    headers = ["wind-up" if x.wind_up else str(x.year) for x in first.itertuples()]
    show_table(f"{title}{unit}", headers, rows)
    benefits, costs, premiums = (
        table[f"deflated_{name}"].sum() for name in ("benefits", "expenses", "premiums")
    )
    values = {
        "  benefits": benefits,
        "  expenses and commissions": costs,
        "  less premiums": premiums,
        "= value of the policy": benefits + costs - premiums,
    }
    rows = [(label, money(value)) for label, value in values.items()]
    show_table(f"All years, on this path{unit}", ["present value"], rows)
