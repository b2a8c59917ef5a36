"""The MCR, and the own funds that may count against each requirement."""

from collections.abc import Mapping

from solvnest.capital import regulation as law

TIERS = ("tier_1", "restricted_tier_1", "tier_2", "tier_3")


def minimum_capital(amounts: Mapping[str, float], scr: float, floor: float) -> dict[str, float]:
    """The MCR and its steps (Art. 248, 251). `amounts` are by the names of `MCR_FACTORS`."""
    counted = {name: max(amounts[name], 0.0) for name in law.MCR_FACTORS}
    linear = sum(law.MCR_FACTORS[name] * amount for name, amount in counted.items())
    lowest, highest = (share * scr for share in law.MCR_CORRIDOR)
    combined = min(max(linear, lowest), highest)
    steps = {"linear": linear, "floor": lowest, "cap": highest, "combined": combined}
    return counted | steps | {"absolute_floor": floor, "mcr": max(combined, floor)}


def eligible(available: Mapping[str, float], requirement: float, minimum: bool) -> dict[str, float]:
    """Eligible own funds by tier, against the SCR or the MCR (Art. 82).

    Restricted tier 1 past its limit is tier 2.
    """
    room = max(available["tier_1"], 0.0) * law.RESTRICTED_SHARE / (1.0 - law.RESTRICTED_SHARE)
    restricted = min(available["restricted_tier_1"], room)
    limit = requirement * (law.TIER_2_OF_MCR if minimum else law.LOWER_TIERS_OF_SCR)
    second = min(available["tier_2"] + available["restricted_tier_1"] - restricted, limit)
    third = (
        0.0
        if minimum
        else min(available["tier_3"], law.TIER_3_OF_SCR * requirement, limit - second)
    )
    return dict(zip(TIERS, (available["tier_1"], restricted, second, third), strict=True))
