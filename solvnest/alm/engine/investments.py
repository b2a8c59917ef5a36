"""The assets' year: income, new market values, rebalancing and the reserves that follow them."""

from solvnest.alm.engine.duration import aim_at_duration, total_trades
from solvnest.alm.engine.funds import look_through_weights
from solvnest.alm.engine.impairment import impair
from solvnest.alm.engine.market import par_yield
from solvnest.alm.engine.purchases import set_terms, trade_on_terms
from solvnest.alm.engine.records import Lanes, lanes, ratio
from solvnest.alm.engine.sleeves import accrue_sleeves, add_to_sectors, sell_sleeves
from solvnest.alm.engine.state import Accounts, Balance, Block, Work
from solvnest.alm.engine.terms import FUNDS, INDICES, SECTORS, FundTerms, Tables
from solvnest.compiled import kernel


@kernel
def last_payment(fund: FundTerms, time: int) -> int:
    """The last time at which a bond held at `time` can pay."""
    return max(fund.longest_bond, time + fund.longest_purchase)


@kernel
def price_ladder(tables: Tables, number: int, block: Block, time: int) -> None:
    """Value a class's flows after `time` on the curve now loaded."""
    ladder, value = block.ladders[number], block.credits[number].market_value
    for lane in lanes():
        value[lane] = 0.0
    for tenor in range(1, last_payment(tables.fund[0], time) - time + 1):
        flow, price = ladder[time + tenor].flow, block.market.prices[tenor]
        if len(block.risky):
            risky = block.risky[number][tenor].price
            for lane in lanes():
                value[lane] += flow[lane] * risky[lane]
        else:
            for lane in lanes():
                value[lane] += flow[lane] * price[lane]


@kernel
def price_ladders(tables: Tables, block: Block, time: int) -> None:
    """Value every class so."""
    for number in range(len(tables.credits)):
        price_ladder(tables, number, block, time)


@kernel
def total_sectors(tables: Tables, block: Block) -> None:
    """Total the bonds' market values by sector."""
    sectors = block.work.sector_value
    for sector in range(SECTORS):
        for lane in lanes():
            sectors[sector, lane] = 0.0
    for number in range(len(tables.credits)):
        total, value = sectors[tables.credits[number].sector], block.credits[number].market_value
        for lane in lanes():
            total[lane] += value[lane]
    if len(tables.sleeves):
        add_to_sectors(tables, block)


@kernel
def total_market_value(block: Block, total: Lanes) -> None:
    """Set `total` to the cash, indices, funds, and bonds as last priced: not units, nor hedges."""
    balance, sectors = block.balance, block.work.sector_value
    for lane in lanes():
        total[lane] = balance.cash[lane] + sectors[0, lane] + sectors[1, lane]
        total[lane] += balance.funds_value[lane]
    for index in range(INDICES):
        for lane in lanes():
            total[lane] += balance.index_value[index, lane]


@kernel
def accrue_assets(tables: Tables, block: Block, year: int) -> None:
    """Collect the year's income and move to closing prices, which must be loaded."""
    balance, market, accounts, work = block.balance, block.market, block.accounts, block.work
    expense_rate = tables.fund[0].investment_expense_rate * tables.years[year].expense_scale
    opening_gains = tables.fund[0].opening_gains if year == 0 else 0.0
    for lane in lanes():
        accounts.realised_gains[lane] = opening_gains
        interest = balance.cash[lane] * (market.cash_growth[lane] - 1.0)
        interest += work.mid_year_cash[lane] * (market.half_growth[lane] - 1.0)
        expenses = expense_rate * max(work.opening_market_value[lane], 0.0)
        accounts.cash_interest[lane] = interest
        accounts.investment_expenses[lane] = expenses
        balance.cash[lane] += (
            interest + work.mid_year_cash[lane] + work.year_end_cash[lane] - expenses
        )
    accrue_bonds(tables, block, year)
    if len(tables.sleeves):
        accrue_sleeves(tables, block)
    accrue_indices(block)


@kernel
def accrue_bonds(tables: Tables, block: Block, year: int) -> None:
    """Collect the bonds' flows. Their income is the flow plus the change in amortised cost."""
    balance, gains, sectors = block.balance, block.values.gains, block.work.sector_value
    for lane in lanes():
        gains[lane] -= balance.deflator[lane] * (sectors[0, lane] + sectors[1, lane])
    price_ladders(tables, block, year + 1)
    total_sectors(tables, block)
    for number in range(len(tables.credits)):
        opening, closing = block.ladders[number][year], block.ladders[number][year + 1]
        value = block.credits[number].market_value
        for lane in lanes():
            flow = closing.flow[lane]
            balance.cash[lane] += flow
            block.accounts.bond_income[lane] += (
                flow + closing.book_value[lane] - opening.book_value[lane]
            )
            gains[lane] += block.market.end_deflator[lane] * (flow + value[lane])


@kernel
def accrue_indices(block: Block) -> None:
    """Move equity and property to closing prices, and collect dividends and rent."""
    balance, market = block.balance, block.market
    for index in range(INDICES):
        for lane in lanes():
            held, growth = balance.index_value[index, lane], market.total_return[index, lane]
            price = held * growth / (1.0 + market.income_yield[index, lane])
            income = price * market.income_yield[index, lane]
            balance.index_value[index, lane] = price
            balance.cash[lane] += income
            block.accounts.dividends_and_rent[lane] += income
            excess = growth - market.cash_growth[lane]
            block.values.gains[lane] += market.end_deflator[lane] * excess * held


@kernel
def rebalance_bonds(tables: Tables, block: Block, year: int) -> None:
    """Trade bonds to the target allocation. The shareholder refills a fund that has run dry."""
    fund, balance, total = tables.fund[0], block.balance, block.work.market_value
    total_market_value(block, total)
    for lane in lanes():
        injected = max(-total[lane], 0.0)
        block.accounts.capital_injected[lane] = injected
        balance.cash[lane] += injected
        balance.book_equity[lane] += injected
        total[lane] += injected
    if fund.funds_weight != 0.0:
        look_through_weights(fund, block)
    if fund.bond_duration > 0.0:
        total_trades(tables, block, year + 1, last_payment(fund, year + 1))
        aim_at_duration(fund, block)
    par_yield(block.market, balance.maturity, fund.longest_purchase, block.market.coupon)
    scale = tables.years[year].commission_scale
    for sector in range(SECTORS):
        trade_bonds(tables, sector, scale * fund.transaction_costs[sector], block, year + 1)


@kernel
def trade_bonds(tables: Tables, sector: int, cost_rate: float, block: Block, time: int) -> None:
    """Sell a sector pro rata, or buy bonds in its opening mix of ratings."""
    work, balance = block.work, block.balance
    held, weight = work.sector_value[sector], balance.allocation[sector]
    for lane in lanes():
        target = weight[lane] * work.market_value[lane]
        renewed = balance.switched[lane] * min(target, held[lane])
        cost = cost_rate * (abs(target - held[lane]) + 2.0 * renewed)
        kept = target / held[lane] if target < held[lane] else 1.0
        work.share_unsold[lane] = (1.0 - balance.switched[lane]) * kept
        work.bought[lane] = max(target - held[lane], 0.0) + renewed
        balance.cash[lane] -= target - held[lane] + cost
        block.accounts.investment_expenses[lane] += cost
        held[lane] = target
    if len(tables.sleeves):
        sell_sleeves(tables, sector, work.share_unsold, block)
    is_plain = len(tables.purchases) == 0
    if not is_plain:
        set_terms(tables, sector, block, time)
    for number in range(len(tables.credits)):
        if tables.credits[number].sector != sector:
            continue
        book, value = block.ladders[number][time].book_value, block.credits[number].market_value
        for lane in lanes():
            work.bond_gains[lane] += (1.0 - work.share_unsold[lane]) * (value[lane] - book[lane])
            value[lane] = 0.0
        if is_plain:
            trade_at_par(tables, number, block, time)
        else:
            trade_on_terms(tables, number, block, time)


@kernel
def trade_at_par(tables: Tables, number: int, block: Block, time: int) -> None:
    """Keep the unsold share of a ladder, and add par bonds of each lane's maturity.

    The same pass prices it, to the same bits as `price_ladder`.
    """
    ladder, value = block.ladders[number], block.credits[number].market_value
    kept, bought, market = block.work.share_unsold, block.work.bought, block.market
    share, maturity = tables.credits[number].purchase_share, block.balance.maturity
    for age in range(last_payment(tables.fund[0], time) - time):
        book, flow = ladder[time + age].book_value, ladder[time + age + 1].flow
        if age < tables.fund[0].longest_purchase:
            for lane in lanes():
                nominal = share * bought[lane] if age < maturity[lane] else 0.0
                redeemed = 1.0 if age + 1 == maturity[lane] else 0.0
                due = flow[lane] * kept[lane] + nominal * (market.coupon[lane] + redeemed)
                book[lane], flow[lane] = book[lane] * kept[lane] + nominal, due
                value[lane] += due * market.prices[age + 1, lane]
        else:
            for lane in lanes():
                due = flow[lane] * kept[lane]
                book[lane], flow[lane] = book[lane] * kept[lane], due
                value[lane] += due * market.prices[age + 1, lane]


@kernel
def rebalance_indices(tables: Tables, block: Block, year: int) -> None:
    """Trade equity, property and funds to the target allocation, after the bonds."""
    fund, balance, scale = tables.fund[0], block.balance, tables.years[year].commission_scale
    accounts, work, tranches = block.accounts, block.work, block.tranches
    charge = accounts.impairment_charge
    for index in range(INDICES):
        value, book = balance.index_value[index], balance.index_book[index]
        weight, cost_rate = (
            balance.allocation[SECTORS + index],
            fund.transaction_costs[SECTORS + index],
        )
        if len(tranches):
            impair(index, fund, tranches, value, weight, work, charge)
        trade_holding(value, book, weight, scale * cost_rate, balance, accounts, work)
    if fund.funds_weight != 0.0:
        held, cost, share = balance.funds_value, balance.funds_book, work.funds_weight
        if len(tranches):
            impair(FUNDS, fund, tranches, held, share, work, charge)
        trade_holding(held, cost, share, scale * fund.funds_cost, balance, accounts, work)
    if len(tranches):
        for lane in lanes():
            balance.impairment_provision[lane] += charge[lane]


@kernel
def trade_holding(
    value: Lanes, book: Lanes, weight: Lanes, cost_rate: float, balance: Balance,
    accounts: Accounts, work: Work,
) -> None:  # fmt: skip
    """Trade an index, or the funds, to a weight. A sale realises its share of the gain."""
    for lane in lanes():
        target = weight[lane] * work.market_value[lane]
        trade = target - value[lane]
        sold = ratio(max(-trade, 0.0), value[lane])
        accounts.realised_gains[lane] += sold * (value[lane] - book[lane])
        accounts.investment_expenses[lane] += cost_rate * abs(trade)
        balance.cash[lane] -= trade + cost_rate * abs(trade)
        book[lane] = (1.0 - sold) * book[lane] + max(trade, 0.0)
        value[lane] = target


@kernel
def index_gains(balance: Balance, lane: int) -> float:
    """The net unrealised gain on equity, property and funds, before any impairment."""
    value, book = balance.index_value, balance.index_book
    return (
        (value[0, lane] - book[0, lane])
        + (value[1, lane] - book[1, lane])
        + (value[2, lane] - book[2, lane])
        + (balance.funds_value[lane] - balance.funds_book[lane])
    )
