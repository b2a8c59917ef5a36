"""The fund's derivatives: their values under shocks, and the sleeve that they are held in."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvnest.alm.assets.hedges.contracts import Contracts
from solvnest.alm.assets.hedges.grid import Grid
from solvnest.alm.assets.hedges.implied import implied_scales
from solvnest.alm.assets.hedges.legs import Market
from solvnest.alm.assets.hedges.sleeve import HedgeSleeve
from solvnest.alm.assets.lines import Assets
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.variances import Variances

KEPT_SLEEVES = 16  # enough for the standard formula's shocks


@dataclass(frozen=True)
class Hedges:
    """The derivatives among some assets, calibrated to their market values on the base curve."""

    assets: Assets
    curve: Curve
    places: Integers  # of the derivatives in `assets`
    lines: Assets  # the derivatives alone
    contracts: Contracts
    _variances: dict[int, Variances] = field(default_factory=dict, repr=False, compare=False)
    _sleeves: dict[object, HedgeSleeve] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, assets: Assets, curve: Curve) -> "Hedges":
        """`assets` is the whole list, with its `models`. `curve` is the valuation curve."""
        places = np.flatnonzero(assets.is_hedge)
        lines = assets.only(places)
        if (lines.maturity <= 0).any() or (lines.tenor[lines.kind == "swaption"] <= 0).any():
            raise InputError("a derivative's maturity, and a swaption's tenor, must be more than 0")
        if (lines.frequency < 1).any():
            raise InputError("a derivative's frequency, its payments a year, must be at least 1")
        contracts = Contracts.of(lines, curve)
        if assets.models is None and contracts.is_option.any():
            raise InputError(
                "caps, floors, swaptions, puts and calls are priced by the calibrated models, and "
                "these scenarios have none. Generate the scenarios, or take the options out"
            )
        return cls(assets, curve, places, lines, contracts)

    def revalued(self, stress: Stress, curve: Curve) -> Floats:
        """Each derivative's market value under a stress and on a curve, by line of the whole list.

        Other lines have zero. With no stress and the base curve, it is the market value.
        """
        return self._by_asset(self.scale(stress) * self._repriced(self.market(stress, curve)))

    def gaps(self) -> Floats:
        """Each derivative's market value less the models' value, by line of the whole list."""
        model = self.contracts.pricer(self.market(NO_STRESS, self.curve))(1.0)
        return self._by_asset(self.lines.market_value - model)

    def time_value(self, curve: Curve) -> float:
        """What the sleeve's options are worth over their payoffs on the certainty-equivalent path.

        Under `certain`, sure flows pay it instead.
        """
        price = self.contracts.yearly_pricer(self.market(NO_STRESS, curve))
        return float((price(1.0) - price(0.0)).sum())

    def stressed(
        self, stress: Stress, curve: Curve | None = None, certain: bool = False, restart: int = 0
    ) -> HedgeSleeve:
        """The lines that are not in a fund, under a stress, for a run that opens on `curve`.

        Its value on that curve, by default the base, is their total of `revalued`. `certain` is
        for the certainty-equivalent path. `restart` is the number of real-world years, which all
        paths share: they close at the value with which the models, started again, will open.
        Stresses that leave the derivatives alone share a sleeve.
        """
        curve = curve or self.curve
        prices, scale = curve.discount(self._last).tobytes(), self.scale(stress).tobytes()
        key = prices, scale, stress.index_scale, stress.models is None, certain, restart
        if (kept := self._sleeves.get(key)) is None or kept.stress.models is not stress.models:
            if len(self._sleeves) >= KEPT_SLEEVES:
                self._sleeves.clear()
            kept = self._sleeves[key] = self._sleeve(stress, curve, certain, restart)
        return kept

    def _sleeve(self, stress: Stress, curve: Curve, certain: bool, restart: int) -> HedgeSleeve:
        market, scale = self.market(stress, curve), self.scale(stress) * ~self.lines.in_fund
        values, current = self._repriced(market), self.contracts.current_value(market)
        payoffs = self.contracts.yearly_pricer(market)(0.0 if certain else 1.0)
        life, discount = self._life, market.discount[: self._life.shape[1]]
        sure = (scale * (values - current - payoffs) / (life @ discount)) @ life
        sure[1] += scale @ current / discount[1]
        unscaled = (scale == ~self.lines.in_fund).all()
        grid = self._grid if unscaled else Grid.of(self.contracts.yearly, scale, len(sure) - 1)
        opening = curve, float(scale @ values)
        return HedgeSleeve(self, stress, grid, sure, self._book_values, *opening, certain, restart)

    def scale(self, stress: Stress) -> Floats:
        """What a stress multiplies each derivative by."""
        scale = stress.asset_scale
        return np.ones(len(self.places)) if scale is None else scale[self.places]

    def market(
        self, stress: Stress, curve: Curve, time: int = 0, index_prices: Floats | float = 1.0
    ) -> Market:
        """The market that prices the legs under a stress, if the models start at this time."""
        variances = None
        if stress.models is not None:
            variances = Variances(stress.models, self._last, time)
        elif (own := self.assets.models) is not None:
            variances = self._variances.setdefault(time, Variances(own, self._last, time))
        levels = tuple(np.array(stress.index_scale) * index_prices)
        return Market(curve, self._last, variances, levels)

    def _repriced(self, market: Market) -> Floats:
        """Each line at its implied volatility, plus the part of its gap which that leaves open.

        That part never takes an option that was bought under zero, nor one that was sold over it.
        """
        scales, base = self._calibration
        given, side = self.lines.market_value, np.sign(self.lines.nominal)
        values = given + (self.contracts.pricer(market)(scales) - base)
        bounded = side * np.maximum(side * values, np.minimum(side * given, 0.0))
        return np.where(self.contracts.is_option & (side != 0), bounded, values)

    @cached_property
    def _calibration(self) -> tuple[Floats, Floats]:
        """Each line's implied volatility over the models', and its model value at that one."""
        price = self.contracts.pricer(self.market(NO_STRESS, self.curve))
        scales = implied_scales(price, self.lines, self.contracts.is_option)
        return scales, price(scales)

    @cached_property
    def _last(self) -> int:
        """The latest time that any formula reads, with a year each for rounded dates and tenors."""
        return self.lines.longest_bond + 2

    @cached_property
    def _life(self) -> Floats:
        """The share of each line's life that is in the year to each time, by `[line, time]`."""
        maturity = self.lines.maturity[:, None]
        end = int(np.ceil(maturity[~self.lines.in_fund].max(initial=1.0)))
        return np.diff(np.minimum(np.arange(end + 1) / maturity, 1.0), prepend=0.0)

    @cached_property
    def _book_values(self) -> Floats:
        held, times = ~self.lines.in_fund, np.arange(self._life.shape[1])
        left = np.maximum(1.0 - times / self.lines.maturity[held, None], 0.0)
        return self.lines.book_value[held] @ left

    @cached_property
    def _grid(self) -> Grid:
        return Grid.of(self.contracts.yearly, np.ones(len(self.places)), self._life.shape[1] - 1)

    def _by_asset(self, values: Floats) -> Floats:
        every = np.zeros(len(self.assets.kind))
        every[self.places] = values
        return every
