"""What a kind of asset must say of itself. It lowers to a ladder, an index holding or cash."""

from collections.abc import Callable
from dataclasses import dataclass

from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats


@dataclass(frozen=True)
class AssetKind:
    """A kind of asset. Its classes decide how it is traded, aged, revalued and shocked."""

    aliases: tuple[str, ...]  # for it in the `kind` column, beside its name
    classes: tuple[int, ...]  # of two, `sector` or `equity_type` chooses
    needs: tuple[str, ...] = ("book_value",)  # columns that its lines must fill
    # Of a kind that joins a ladder: what some of its lines pay, by `[line, payment]`. Payments are
    # yearly, counted back from maturity, and padded with zeros to the longest bond.
    payments: Callable[[Assets, Flags], Floats] | None = None
