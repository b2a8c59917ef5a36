"""Settings of a company's several funds."""

from typing import Any

from solvnest.pipeline.settings.fields import setting
from solvnest.pipeline.valuation.settings.fund import OF_REGIME, FundSettings
from solvnest.storage.text import key


class NamedFundSettings(FundSettings):
    """One table under `[funds]`. It takes any key of `[fund]`, which gives the defaults."""

    ring_fenced: bool = setting(
        False, "Whether its own funds can cover only its own risks, as a French PER's."
    )
    number: int | str | None = setting(
        None, "Its fund number in S.06.02 and S.08.01, unless they give its name there."
    )


def with_fund_defaults(given: Any) -> Any:
    """The configuration, with `[fund]` written under each of `[funds]`.

    A fund under another regime takes none of the settings that belong to the regime of `[fund]`.
    """
    if not isinstance(given, dict):
        return given
    usual, funds = given.get("fund"), given.get("funds")
    if not (isinstance(usual, dict) and isinstance(funds, dict)):
        return given
    regime = key(str(usual.get("regime", "french")))

    def merged(own: Any) -> Any:
        is_alike = not isinstance(own, dict) or key(str(own.get("regime", regime))) == regime
        return _merged(usual if is_alike else _without(usual, OF_REGIME.get(regime, ())), own)

    return given | {"funds": {name: merged(own) for name, own in funds.items()}}


def _merged(usual: Any, own: Any) -> Any:
    """Weights add up to 1, so a fund's allocation replaces the usual one whole."""
    if not (isinstance(usual, dict) and isinstance(own, dict)):
        return own
    return usual | {
        name: value if name == "allocation" else _merged(usual.get(name), value)
        for name, value in own.items()
    }


def _without(table: dict[str, Any], dotted: tuple[str, ...], path: str = "") -> dict[str, Any]:
    return {
        name: _without(value, dotted, f"{path}{name}.") if isinstance(value, dict) else value
        for name, value in table.items()
        if path + name not in dotted
    }
