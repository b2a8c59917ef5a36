"""What a kind of asset must say of itself."""

from dataclasses import dataclass

from solvnest.alm.assets.lines import CORPORATE


@dataclass(frozen=True)
class AssetKind:
    """A kind of asset. Its classes decide how it is traded, aged, revalued and shocked."""

    aliases: tuple[str, ...]  # for it in the `kind` column, beside its name
    classes: tuple[int, ...]  # of two, `sector` or `equity_type` chooses
    needs: tuple[str, ...] = ("book_value",)  # columns that its lines must fill
    # Whether gains on its sale go to the regime's reserve for bonds, unless its coupon floats.
    feeds_reserve: bool = False

    @property
    def payments(self) -> bool:
        """Whether it pays coupons and principal, as bonds and loans do."""
        return CORPORATE in self.classes
