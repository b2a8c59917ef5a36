"""The rates that the fund credits in a year, under each regime."""

import numpy as np

from .lives import divide


def share_profits(fund, year):
    """The French regime: the legal minimum, the target, and the profit-sharing reserve."""
    set_targets(fund, year)
    stock, law = sum(fund.vintages), fund.law
    usable = sum(fund.vintages[law.due_vintage_on_top :])
    reserves = fund.total(lambda rows: rows.participating * rows.mean_reserve)
    funds = fund.total(lambda rows: rows.mean_reserve) + stock + fund.own_funds
    share = divide(reserves + stock, funds)
    interest = fund.total(lambda rows: rows.participating * (rows.interest + rows.fees))
    technical = fund.total(lambda r: r.participating * (r.underwriting + r.expense_result))

    def account():
        shared = np.where(technical > 0, law.legal_technical_share * technical, technical)
        return law.legal_financial_share * share * fund.income + shared - fund.debit

    def legal():
        return account() - interest

    wanted = fund.total(
        lambda r: r.earns_bonus * r.base * np.maximum(r.target - r.guaranteed_rate, 0)
    )
    short = np.maximum(np.maximum(wanted - usable, 0) - legal(), 0)
    reach = law.legal_financial_share * share
    realise(fund, divide(short, reach * (reach > 1e-12)))

    for rows in fund.books:
        rows.owed = contractual_rates(fund, rows, divide(fund.income, funds))
    contractual = fund.total(lambda rows: rows.base * (rows.owed - rows.guaranteed_rate))
    charge = np.maximum(legal(), contractual)
    if law.contracts_through_reserve:
        contractual = 0
        for rows in fund.books:
            rows.owed = rows.guaranteed_rate + fund.zero
    wanted = total_gap(fund)
    fund.debit = law.carry_debit * np.maximum(-account(), 0)
    margin = share * fund.income + technical - interest - charge
    spare = np.maximum(margin - fund.sharing.minimum_margin * reserves, 0)
    charge = charge + np.clip(wanted - (charge - contractual) - usable, 0, spare)
    met = np.minimum(wanted, charge - contractual + usable)
    forced = draw_on_reserve(fund, met, charge - contractual)

    base = fund.total(lambda rows: rows.earns_bonus * rows.base)
    in_cash = np.maximum(forced - base, 0)
    fund.pay(fund.end_deflator, in_cash, in_cash)
    fund.cash -= in_cash
    extra, reached = divide(forced - in_cash, base), divide(met, wanted)
    credit(fund, year, charge, reached, extra)


def share_by_contract(fund, year):
    """The contractual regime. At market value, the fund must hold no derivative."""
    set_targets(fund, year)
    reserves = fund.total(lambda rows: rows.mean_reserve)
    if fund.law.income == "market":
        over_cash = fund.grown - fund.investment_costs - fund.opening_value * fund.half_growth**2
        invested = np.maximum(fund.opening_value, reserves / 1000)
        earned = fund.half_growth**2 - 1 + divide(over_cash, invested)
    else:

        def asked(rows):
            bonus = rows.base * np.maximum(rows.target - rows.guaranteed_rate, 0)
            return rows.earns_bonus * (rows.profit_share > 0) * (bonus + rows.interest + rows.fees)

        funds = reserves + fund.own_funds
        reach = fund.total(lambda r: r.earns_bonus * r.profit_share * r.mean_reserve)
        short = divide(fund.total(asked), reach) * funds - fund.income
        realise(fund, (reach > 0) * np.maximum(short, 0))
        earned = divide(fund.income, funds)
    for rows in fund.books:
        rows.owed = contractual_rates(fund, rows, earned)
    owed = fund.total(lambda rows: rows.base * (rows.owed - rows.guaranteed_rate))

    def margin(rows):
        financial = (earned - fund.sharing.minimum_margin) * rows.mean_reserve - rows.interest
        return rows.participating * (
            financial - rows.fees + rows.underwriting + rows.expense_result
        )

    wanted = total_gap(fund)
    met = wanted if fund.law.binding_target else np.clip(fund.total(margin) - owed, 0, wanted)
    credit(fund, year, owed + met, divide(met, wanted), 0)


def set_targets(fund, year):
    before, after = fund.scenarios.zero_coupon[year], fund.scenarios.zero_coupon[year + 1]
    fund.market_rate = (1 - before[9]) / before[:10].sum(0)
    if fund.sharing.rule == "competitor":
        rival = fund.sharing.competitor
        bond = (after[rival.duration - 2] if rival.duration > 1 else 1) / before[rival.duration - 1]
        earned = rival.bonds * (bond - 1) + rival.equity * (fund.returns[0] - 1)
        earned += rival.property * (fund.returns[2] - 1)
        weight = 1 / rival.smoothing_years
        fund.rival_return = weight * earned + (1 - weight) * fund.rival_return
        fund.market_rate = np.maximum(rival.share * fund.rival_return - rival.fee_rate, 0)
    usual = fund.sharing.target_share * fund.market_rate + fund.sharing.target_spread
    for rows in fund.books:
        own = rows.guaranteed_rate if fund.sharing.rule == "contractual" else usual
        rows.target = own + rows.over_target


def contractual_rates(fund, rows, book_yield):
    owed = rows.guaranteed_rate + fund.zero
    for key, members in rows.contracts().items():
        first = members[0]
        if not rows.earns_bonus[first, 0]:
            continue
        financial = rows.profit_share[members] * book_yield * rows.mean_reserve[members]
        financial = (financial - rows.fees[members] - rows.interest[members]).sum(0)
        financial = np.maximum(financial, 0) * (rows.profit_share[first] > 0)
        technical = rows.technical_share[first] * rows.underwriting[members].sum(0)
        technical -= rows.carried_loss[key]
        if rows.pool_results[first, 0]:
            bonus, loss = np.maximum(financial + technical, 0), -(financial + technical)
        else:
            bonus, loss = financial + np.maximum(technical, 0), -technical
        rows.carried_loss[key] = rows.carry_losses[first] * np.maximum(loss, 0)
        owed[members] += np.minimum(divide(bonus, rows.base[members].sum(0)), 1)
    return owed


def total_gap(fund):
    """What the target asks beyond the rates that are owed."""
    for rows in fund.books:
        rows.gap = rows.earns_bonus * np.maximum(rows.target - rows.owed, 0)
    return fund.total(lambda rows: rows.base * rows.gap)


def realise(fund, needed):
    gains = fund.value - fund.book
    realised = np.minimum(needed, fund.sharing.realisable_gains * np.maximum(gains.sum(0), 0))
    gains = np.maximum(gains, 0)
    gains = gains * divide(realised, gains.sum(0))
    fund.book = fund.book + gains
    for lots, amount in zip(fund.lots, gains, strict=False):
        lots.realise(amount)
    fund.income += realised


def draw_on_reserve(fund, wanted, fresh):
    """Pay from the vintage that is due, then this year's money, then the rest by age."""
    due, *younger = fund.vintages
    used = 0 if fund.law.due_vintage_on_top else np.minimum(due, wanted)
    still, kept = wanted - used, []
    for source in (fresh, *younger):
        taken = np.minimum(source, still)
        kept.append(source - taken)
        still = still - taken
    fund.vintages = [*kept[1:], kept[0]]
    return due - used


def credit(fund, year, charge, reached, extra):
    for rows in fund.books:
        rows.credit(rows.owed + reached * rows.gap + rows.earns_bonus * extra)
    fund.result += fund.income - charge
    fund.result += fund.total(lambda r: r.underwriting + r.expense_result - r.interest - r.fees)
    fund.inflation = fund.scenarios.price_index[year + 1] / fund.price_index - 1
