"""Policies that start after the valuation date: left out, included or asked about, and counted."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.parts import only
from solvnest.storage.findings import Findings, lines_named
from solvnest.storage.tables import Table
from solvnest.wording import counted

SETTING = "portfolio.future_policies"
OWED = {"reserve": "reserves", "unit_linked_reserve": "units", "annuity": "yearly annuities"}
NAMES = OWED | {"sum_assured": "sums assured", "premium": "yearly premiums"}


@dataclass
class FuturePolicies:
    """Those found so far, with their lines and totals by file. `choice` is the user's setting."""

    choice: str | None
    lines: dict[str, list[Integers]] = field(default_factory=dict)
    totals: dict[str, Counter[str]] = field(default_factory=dict)

    def add(self, table: Table, rows: Flags, counts: Floats, per_policy: bool) -> None:
        """Count these rows of a piece. `counts` has the policies in each of the piece's rows."""
        part, counts = only(table, rows), np.nan_to_num(counts[rows], nan=1.0)
        totals = {
            name: np.nansum(part.numbers(name, 0.0, 1e18, False) * (counts if per_policy else 1.0))
            for name in NAMES
        }
        self.lines.setdefault(str(table.path), []).append(part.piece.lines)
        self.totals.setdefault(str(table.path), Counter()).update(totals | {"count": counts.sum()})

    def tell(self, findings: Findings, on: date) -> None:
        """Say what is done with them. If they hold money and the user has not chosen, ask."""
        for path, totals in self.totals.items():
            lines = np.concatenate(self.lines[path])
            held = [f"{NAMES[name]} of {totals[name]:,.0f}" for name in NAMES if totals[name]]
            policies = counted(round(totals["count"]), "policy", "policies")
            found = (
                f"{path}, {lines_named(lines, findings.listed)}: "
                f"{counted(len(lines), 'row starts', 'rows start')} after the valuation date, "
                f"{on} ({policies}, with {', '.join(held) or 'no amounts'})."
            )
            if self.choice == "include":
                findings.note(f"{found} Such rows are valued as if they started on that date.")
            elif self.choice == "leave_out":
                findings.note(f"{found} Such rows are left out.")
            elif any(totals[name] for name in OWED):
                findings.problem(
                    f"{found} Money is already owed there, so check the dates. If they are right, "
                    f'set {SETTING} = "leave_out"; or "include", to value such rows as if they '
                    "started on the valuation date."
                )
            else:
                findings.warn(
                    f'{found} Such rows are left out. Set {SETTING} = "leave_out" if that is '
                    'meant; or "include", if the insurer is already bound by them.'
                )
