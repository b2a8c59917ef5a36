"""The parts of a company whose losses are kept apart, and their sum with no diversification."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from solvnest.alm.fund import Portfolio


@dataclass(frozen=True)
class Part:
    """One fund; or, with no name, all those that are not ring-fenced (Art. 217)."""

    name: str | None
    funds: tuple[int, ...]
    is_fenced: bool = False  # whether its loss is one of those that are added up


def parts_of(company: Portfolio) -> list[Part]:
    """Each fund, then the remaining part if some are ring-fenced. A lone fund has no parts."""
    if len(company.funds) < 2:
        return []
    funds = list(enumerate(company.funds))
    parts = [Part(fund.name, (number,), fund.ring_fenced) for number, fund in funds]
    rest = tuple(number for number, fund in funds if not fund.ring_fenced)
    return parts + [Part(None, rest, True)] * (0 < len(rest) < len(funds))


def by_part(
    parts: Sequence[Part], figures: Sequence[dict[str, float]], scr: float
) -> dict[str, Any]:
    """The results' `funds` and `ring_fencing`, from each part's figures and the company's `scr`.

    With no diversification between them, the SCR is Σ max(99.5% loss, 0) over the ring-fenced funds
    and the remaining part.
    """
    named = list(zip(parts, figures, strict=True))
    funds = {
        part.name: own | {"ring_fenced": part.is_fenced}
        for part, own in named
        if part.name is not None
    }
    found: dict[str, Any] = {"funds": funds} if funds else {}
    if fenced := [own for part, own in named if part.is_fenced]:
        total = sum(max(own["scr"], 0.0) for own in fenced)
        found["ring_fencing"] = {
            "remaining_part": figures[-1] if parts[-1].name is None else None,
            "undiversified_scr": total,
            "diversification": total - scr,
        }
    return found
