"""Counterparty default risk, which is an amount and needs no projection of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import CASH, Assets, Texts
from solvnest.alm.products.policies import label_rows
from solvnest.alm.reinsurance.treaties import Treaty
from solvnest.arrays import Floats, Integers, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import SubModule
from solvnest.capital.standard_formula.submodules.spread import mortgages

LARGEST_NAMES = 10  # as many as S.26.02 has rows for


@dataclass(frozen=True)
class Default:
    """The charge for counterparty default, and the exposures behind it."""

    names: Texts  # of the type 1 counterparties
    losses: Floats  # [name]: given default
    probabilities: Floats  # [name]
    type_2_losses: float  # given default
    mitigating_effect: float  # of all the derivatives
    treaties: Mapping[str, dict[str, float]] = field(default_factory=dict)  # each one's exposure

    @property
    def type_1(self) -> float:
        """The charge on banks and reinsurers: a multiple of their losses' deviation (Art. 200)."""
        chance, label = np.unique(self.probabilities, return_inverse=True)
        totals, squares = np.bincount(label, self.losses), np.bincount(label, self.losses**2)
        odds = chance * (1.0 - chance)
        between = np.outer(odds, odds) / (
            1.25 * np.add.outer(chance, chance) - np.outer(chance, chance)
        )
        deviation = np.sqrt(totals @ between @ totals + (1.5 * odds / (2.5 - chance)) @ squares)
        for share, multiple in law.DEFAULT_MULTIPLES:
            if deviation <= share * totals.sum():
                return float(multiple * deviation)
        return float(totals.sum())

    @property
    def type_2(self) -> float:
        """The charge on receivables and mortgages (Art. 202)."""
        return law.RECEIVABLES_SHOCK * self.type_2_losses

    @property
    def total(self) -> float:
        """The two types, combined (Art. 189)."""
        first, second = self.type_1, self.type_2
        return float(np.sqrt(first**2 + 2.0 * law.DEFAULT_CORRELATION * first * second + second**2))

    def results(self) -> dict[str, Any]:
        """The `counterparty_default` of the results."""
        return {
            "type_1": self.type_1,
            "type_2": self.type_2,
            "type_1_loss_given_default": float(self.losses.sum()),
            "type_2_loss_given_default": self.type_2_losses,
            "risk_mitigating_effect": self.mitigating_effect,
            "largest": [
                {
                    "name": str(self.names[each]),
                    "loss_given_default": float(self.losses[each]),
                    "probability": float(self.probabilities[each]),
                }
                for each in np.argsort(-self.losses, kind="stable")[:LARGEST_NAMES]
            ],
        } | ({"treaties": dict(self.treaties)} if self.treaties else {})


def reinsurance_losses(recoverables: Floats, effects: Floats) -> Floats:
    """Each treaty's loss given default, from its risk-mitigating effect (Art. 192(2))."""
    return law.REINSURANCE_LOSS * np.maximum(recoverables + law.REINSURANCE_EFFECT * effects, 0.0)


def by_single_name(issuers: Texts, losses: Floats, chances: Floats) -> tuple[Texts, Floats, Floats]:
    """The names, their losses given default, and their mean probabilities (Art. 199(1))."""
    name, names = pd.factorize(issuers[losses > 0])
    losses, chances = losses[losses > 0], chances[losses > 0]
    totals = np.bincount(name, losses) * 1.0
    return np.asarray(names), totals, share_of(np.bincount(name, losses * chances), totals)


def reinsurers(treaties: Sequence[Treaty]) -> tuple[Texts, Floats]:
    """Each treaty's counterparty, and its probability of default."""
    names = np.array([each.reinsurer or each.name for each in treaties], object)
    return names, np.array([each.default_probability for each in treaties])


@dataclass(frozen=True)
class Exposures:
    """What can default: cash, derivatives, mortgages, reinsurers, and receivables."""

    assets: Assets
    receivables: float = 0.0
    netted: bool = False  # whether one counterparty's derivatives of one category are one contract
    treaties: Sequence[Treaty] = ()

    @cached_property
    def _hedges(self) -> Assets:
        return self.assets.only(self.assets.is_hedge)

    @cached_property
    def _contracts(self) -> tuple[Integers, Integers]:
        """Each derivative's contract, and a derivative of each contract."""
        hedges = self._hedges
        own = np.arange(len(hedges.kind))
        if not self.netted or not len(own):
            return own, own
        terms = (pd.factorize(column)[0] for column in (hedges.issuer, hedges.category))
        # A fund's contracts cannot be set off against the insurer's, or against another fund's.
        holder = pd.factorize(hedges.parent)[0]
        return label_rows(*terms, holder, hedges.rating, np.where(hedges.issuer == "", own, -1))

    def by_contract(self, amounts: Floats) -> Floats:
        """Amounts by derivative, added up within each netting agreement (Art. 192(1))."""
        return np.bincount(self._contracts[0], amounts) * 1.0

    def charge(
        self, rules: law.RuleSet, effects: Floats | float = 0.0, treaties: Floats | None = None
    ) -> Default:
        """The charge, from the risk-mitigating effect of each derivative's contract, and from the
        `treaties` by `[recoverables or risk-mitigating effect, treaty]`.

        Cash and derivatives with no issuer are taken to be with one bank.
        """
        assets = self.assets
        cash = (assets.asset_class == CASH) & (assets.market_value > 0)
        issuers, losses, chances = self._derivatives(effects)
        names, probabilities = reinsurers(self.treaties)
        ceded = np.zeros((2, len(names))) if treaties is None else treaties
        lost = reinsurance_losses(*ceded)
        first = by_single_name(
            np.concatenate([assets.issuer[cash], issuers, names]),
            np.concatenate([assets.market_value[cash], losses, lost]),
            np.concatenate([law.DEFAULT_PROBABILITY[assets.rating[cash]], chances, probabilities]),
        )
        second = self.receivables + float(mortgage_losses(assets, rules).sum())
        keys = ("recoverables", "risk_mitigating_effect", "loss_given_default")
        shown = {
            treaty.name: dict(zip(keys, amounts, strict=True))
            for treaty, amounts in zip(self.treaties, np.c_[ceded.T, lost].tolist(), strict=True)
        }
        return Default(*first, second, float(np.sum(effects)), shown)

    def _derivatives(self, effects: Floats | float) -> tuple[Texts, Floats, Floats]:
        """By contract: the counterparty, the loss given default, and its probability (Art. 192)."""
        hedges, examples = self._hedges, self._contracts[1]
        terms = [
            law.DERIVATIVE_LOSSES.get(name, law.OTHER_DERIVATIVE_LOSS)
            for name in hedges.category[examples]
        ]
        loss, effect, cover, fixed = np.array(terms, float).reshape(-1, 4).T
        exposure = self.by_contract(hedges.market_value) + effect * effects
        losses = np.maximum(loss * exposure - cover * self.by_contract(hedges.collateral), 0.0)
        rated = law.DEFAULT_PROBABILITY[hedges.rating[examples]]
        return hedges.issuer[examples], losses, np.where(np.isnan(fixed), rated, fixed)


def mortgage_losses(assets: Assets, rules: law.RuleSet) -> Floats:
    """By line, a qualifying mortgage's loss given default (Art. 192(4), 198).

    The property's risk-adjusted value is its value after the whole property shock.
    """
    recovered = law.MORTGAGE_RECOVERY * (1.0 - law.PROPERTY_SHOCK) * assets.collateral
    loans = assets.market_value
    return np.maximum(loans - recovered, rules.mortgage_floor * loans) * mortgages(assets)


def default_charge(assets: Assets, receivables: float = 0.0) -> float:
    """The charge under the 2026 rules, were no derivative to lower the market charge."""
    return Exposures(assets, receivables).charge(law.RULES["2026"]).total


DEFAULT = SubModule("default", "basic", "189-202", {})
