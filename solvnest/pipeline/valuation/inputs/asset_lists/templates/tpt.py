"""The tripartite template's own conventions: currencies, percentages, options and swaps' legs."""

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import Texts
from solvnest.arrays import Flags, Floats
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.optional import among
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft, option
from solvnest.pipeline.valuation.inputs.parts import only, place_of
from solvnest.storage.text import key, listed, shown

HIGHEST_DECIMAL = 0.2  # a coupon above this is in percent
NAV_TOLERANCE = 0.01
SECURITISATIONS = {"b": "sts_senior", "c": "sts_non_senior", "d": "resecuritisation", "j": "none"}
INFRASTRUCTURE = dict.fromkeys((1, 2), "infrastructure_project") | dict.fromkeys(
    (3, 4), "infrastructure_corporate"
)


def prepare(config: Config, draft: Draft, codes: Texts, in_funds: bool) -> None:
    """Put the TPT's fields in our units and words. `codes` are the CIC's last two characters."""
    market = draft.amounts("market_value")
    owed = (draft.read_as("asset or liability", key) == "l") & (market > 0)
    draft.tell(owed, "field 17b marks {} as liabilities, so their values are taken as negative.")
    draft.put_numbers("market_value", np.where(owed, -market, market))
    _check_portfolio(config, draft, in_funds)
    is_debt = np.array([code.startswith(("1", "2", "5", "6", "73", "74", "8")) for code in codes])
    _nominals(draft, codes, market)
    _bonds(draft, is_debt)
    _rates(draft, is_debt | (codes == "D1"))
    _options(config, draft, codes)
    draft.put_numbers("accrued interest", market - draft.amounts("clean value"))
    draft.put("securitisation", draft.read_as("securitisation", _securitisation), is_debt)
    eligible = draft.read_as("eligible infrastructure", lambda t: INFRASTRUCTURE.get(option(t), ""))
    draft.fill("qualifies as", eligible)
    # Its two options are in the opposite order to those of S.06.02.
    turned = draft.read_as("participation", lambda text: {1: "2", 2: "1"}.get(option(text), text))
    draft.put("participation", turned, ~draft.blank("participation"))
    _swaps(draft, codes == "D1")


def _securitisation(text: str) -> str:
    return SECURITISATIONS.get(key(text), "")


def _check_portfolio(config: Config, draft: Draft, in_funds: bool) -> None:
    """The currency, date and net asset value that each row repeats."""
    own, given = config.scr.currency.upper(), draft.given("market_value")
    others = sorted(set(draft.read_as("portfolio currency", str.upper)) - {"", own})
    if others and not (in_funds or given.scale or given.times):
        draft.findings.problem(
            f"{draft.path}: its values are in {listed(others)}, and the fund's are in {own}. Set "
            f"scr.currency; or give the exchange rate, in place of the 1 in "
            f"{draft.advised('market_value', scale=1)}."
        )
    if "date" in draft:
        apart = np.abs(draft.years_since("date", config.valuation_date, False)) > 0.02
        draft.tell(
            apart,
            f"the values are those of {draft.cell('date', int(apart.argmax()))}, not of the "
            "valuation date, from which maturities are counted ({}).",
            not in_funds,
        )
    if given.scale or given.times or draft.options.rows:
        return
    totals = pd.DataFrame(
        {name: draft.amounts(name) for name in ("market_value", "net asset value")}
    )
    parents = draft.ids("parent")
    by_fund = totals.groupby(parents).agg({"market_value": "sum", "net asset value": "first"})
    for name, (held, whole) in zip(by_fund.index, by_fund.to_numpy(), strict=True):
        if abs(held - whole) > NAV_TOLERANCE * abs(whole):
            draft.findings.warn(
                f"{place_of(draft, parents == name)}: the lines add up to {held:,.0f}, but the net "
                f"asset value is {whole:,.0f}. Check that none is missing, or there twice."
            )


def _nominals(draft: Draft, codes: Texts, market: Floats) -> None:
    """Nominals are in the line's own currency. One with no exchange rate counts as not given."""
    own, portfolio = (draft.read_as(n, str.upper) for n in ("currency", "portfolio currency"))
    scale = draft.given("market_value").scale or 1.0
    exchange = np.where((own == portfolio) | (own == "") | (portfolio == ""), scale, np.nan)
    for ours, theirs in (
        (draft.amounts("exposure") * scale, draft.amounts("exposure in its currency")),
        (market, draft.amounts("value in its currency")),
    ):
        known = np.abs(ours * theirs) > 0
        exchange[known] = np.abs(ours[known] / theirs[known])
    nominal, spot = draft.amounts("nominal"), draft.amounts("spot")
    if (on_index := np.isin(codes, ("B1", "C1"))).any():
        # The template's nominal is at the strike, and ours at today's level.
        strike = among(draft, on_index, lambda part: part.numbers("strike", 1e-9, needed=False))
        units = draft.amounts("quantity") * draft.amounts("contract size")
        units = np.where(np.abs(units) > 0, units, nominal / strike)
        nominal = np.where(on_index, units * spot, nominal)
    draft.put_numbers("nominal", np.where(nominal == 0, np.nan, nominal * exchange))


def _bonds(draft: Draft, is_debt: Flags) -> None:
    if "coupon_type" in draft.places:
        # A step-up or a fixed-to-floating bond, whose coupon is fixed for now.
        variable = draft.read_as("coupon_type", key) == "variable"
        draft.put("coupon_type", "fixed", variable & (not draft.given("coupon_type").header))
    draft.put("frequency", "monthly", np.isin(draft.read_as("frequency", option), (12, 52)))
    sinks = is_debt & (draft.read_as("repayment", key) == "sinkable")
    draft.tell(sinks, "sinkable bonds are repaid in equal parts until maturity ({}).")
    draft.put("repayment", "linear", sinks)
    embedded = draft.read_as("embedded option", key)
    others = is_debt & ~np.isin(embedded, ("", "cal", "call"))
    draft.tell(others, "the puts, caps and floors within {} are left out.", True)
    draft.put("call_date", "", others)
    undated = is_debt & ~others & (embedded != "") & draft.blank("call_date")
    draft.tell(undated, "with no date in field 43, the calls of {} are left out.", True)
    price = draft.amounts("call_price")
    draft.put_numbers("call_price", np.where(price < 2, 100 * price, price))
    rate = draft.amounts("redemption rate")
    apart = is_debt & (rate > 0) & ~np.isclose(rate, 1) & ~np.isclose(rate, 100)
    draft.tell(apart, "field 41 is not 100%, but the redemption of {} is taken to be at par.", True)


def _rates(draft: Draft, paying: Flags) -> None:
    """The template has coupons and margins in percent, but some files have decimals."""
    coupon, unit = draft.amounts("coupon_rate"), 0.01
    bare = paying & (np.abs(coupon) > 0) & _is_bare(draft, "coupon_rate")
    if bare.any() and np.abs(coupon[bare]).max() <= HIGHEST_DECIMAL:
        clean, nominal = draft.amounts("clean value"), draft.amounts("nominal")
        accrued = (draft.amounts("market_value") - clean)[bare]
        yearly = (np.where(nominal > 0, nominal, clean) * coupon)[bare]
        if not 0 < np.nansum(accrued) <= 0.0101 * np.nansum(yearly):
            unit = 1.0
            draft.findings.warn(
                f"{draft.path}: the template has coupons in percent, but none under "
                f"{shown(draft.header('coupon_rate'))} is over {HIGHEST_DECIMAL}, so they are read "
                f"as decimals, and margins too. If they are in percent, name the file as "
                f"{draft.advised('coupon_rate', scale=0.01)}; with scale = 1 if they are not."
            )
    unit = draft.given("coupon_rate").scale or unit
    for name in ("coupon_rate", "margin"):
        rates = draft.amounts(name) * np.where(_is_bare(draft, name), unit, 1.0)
        draft.put_numbers(name, np.where(paying, rates, np.nan))


def _is_bare(draft: Draft, name: str) -> Flags:
    """Which cells have no unit of their own, from a % sign or a `scale`."""
    return draft.read_as(name, lambda text: "%" not in text) & (not draft.given(name).scale)


def _options(config: Config, draft: Draft, codes: Texts) -> None:
    is_option = np.array([code[:1] in ("B", "C") for code in codes])
    if not is_option.any():
        return
    form, swaption = draft.read_as("type of option", key), np.isin(codes, ("B6", "C6"))
    on_rates = is_option & np.isin(form, ("cap", "flr", "floor"))
    draft.fill("modelled as", np.where(form == "cap", "cap", "floor"), on_rates)
    strike = among(draft, is_option, lambda part: part.numbers("strike", needed=False))
    in_unit = (on_rates | swaption) & _is_bare(draft, "strike")
    if 0 < np.nanmax(np.abs(strike[in_unit]), initial=0.0) <= HIGHEST_DECIMAL:
        draft.reject("strike", in_unit, "it could be a decimal or in percent. Write it as in 2.5%.")
    draft.put_numbers("strike", strike * np.where(in_unit, 0.01, 1.0))
    if swaption.any() and "tenor" not in draft:
        part, on = only(draft, swaption), config.valuation_date
        end, expiry = (part.years(n, False, on) for n in ("maturity of the underlying", "maturity"))
        tenors = np.full(len(draft), np.nan)
        tenors[swaption] = np.round(12 * (end - expiry)) / 12
        draft.put_numbers("tenor", tenors)
    nominal, market = draft.amounts("nominal"), draft.amounts("market_value")
    sold = is_option & ((market < 0) | (draft.amounts("quantity") < 0))
    draft.put_numbers("nominal", np.where(sold, -np.abs(nominal), nominal))


def _swaps(draft: Draft, is_leg: Flags) -> None:
    """Make one line of a fixed and a floating leg that are grouped, one paid and one received."""
    rows = np.flatnonzero(is_leg & ~draft.blank("group of legs"))
    if not len(rows):
        return
    names = ("market_value", "nominal", "coupon_rate", "margin", "strike")
    market, nominal, coupon, margin, strike = (draft.amounts(name).copy() for name in names)
    types, dates = draft.read_as("coupon_type", key), draft.texts("maturity")
    side, kept = np.full(len(draft), "", object), np.ones(len(draft), bool)
    groups = [draft.ids(name)[rows] for name in ("parent", "group of legs")]
    for _, group in pd.Series(rows).groupby(groups):
        legs = {types[row]: row for row in group}
        if len(group) != 2 or legs.keys() != {"fixed", "floating"}:
            continue
        fixed, floating = legs["fixed"], legs["floating"]
        pair = [fixed, floating]
        # Either the nominals are signed, or the values are those of whole legs.
        is_whole = (np.abs(market[pair]) > np.abs(nominal[pair]) / 2).all()
        signs = np.sign(market[pair] if is_whole else nominal[pair])
        is_even = np.isclose(abs(nominal[fixed]), abs(nominal[floating]), 0.01)
        if dates[fixed] != dates[floating] or signs.prod() != -1 or not is_even:
            continue
        side[fixed], kept[floating] = "receiver" if signs[0] > 0 else "payer", False
        added = np.nan_to_num(margin[floating])  # it comes off both legs
        strike[fixed], coupon[fixed] = coupon[fixed] - added, coupon[floating] - added
        market[fixed], nominal[fixed] = market[fixed] + market[floating], abs(nominal[fixed])
    for name, values in zip(names, (market, nominal, coupon, margin, strike), strict=True):
        draft.put_numbers(name, values)
    draft.fill("side", side)
    draft.keep(kept)
