"""One life at a time: death rates, annuity factors and term reserves, as plain sums."""

import numpy as np

YEARS = 400


def death_rates(mortality, sex, age, seniority=YEARS):
    table = mortality.women if sex else mortality.men
    column = min(max(table.oldest_generation - age, 0), table.death_rates.shape[1] - 1)
    by_age = np.concatenate([table.death_rates[:, column], np.ones(YEARS + age)])
    end = np.argmax(by_age == 1.0)
    for year, select in enumerate(table.select[seniority:]):
        if age + year < end:
            by_age[age + year] = select[age + year, column]
    by_age[end:] = 1.0
    return by_age[age : age + YEARS]


def experience_of_annuitants(product):
    return product.annuity_mortality or product.mortality


def reserving_basis(product):
    return product.reserving_mortality or experience_of_annuitants(product)


def moments(product):
    """Weights at the year's start, middle and end, with the instalments' first three moments."""
    count = product.payments_per_year
    dates = np.arange(count) / count + (0 if product.in_advance else 1 / count)
    powers = np.arange(3)[:, None]
    return np.linalg.solve(np.array([0, 0.5, 1]) ** powers, (dates**powers).mean(axis=1))


def payments(product, deaths, second=0.0, reversion=0.0, deferral=0, certain=0, term=YEARS):
    """What a yearly amount of 1 is expected to pay by `[moment, year]`, before revaluation; and
    how many people are paid or waiting, by year."""
    year = np.arange(len(deaths))
    first, spouse = (np.r_[1.0, np.cumprod(1 - q + 0 * deaths)] for q in (deaths, second))
    is_sure = (deferral <= year) & (year < deferral + certain)
    ends = []
    for date in (year, year + 1):
        whole = np.where(is_sure, first[deferral], first[date])
        share = whole + reversion * (1 - whole) * spouse[date]
        ends.append(share * (deferral <= year) * (year < term))
    people = np.where(is_sure, first[deferral], first[:-1])
    people = people + (reversion > 0) * (1 - first[:-1]) * spouse[:-1]
    shares = np.array([ends[0], (ends[0] + ends[1]) / 2, ends[1]])
    return moments(product)[:, None] * shares, people * (year < term)


def annuity_reserve(product, paid, rate):
    """The reserve for these payments by `[moment, year]`, per unit of the first year's amount."""
    year = np.arange(paid.shape[1])
    dates = year + np.array([0, 0.5, 1])[:, None]
    value = paid * (1 + product.revaluation_rate) ** year / (1 + rate) ** dates
    return (1 + product.annuity_loading) * value.sum()


def annuity_factor(product, deaths, rate):
    """Reserve per unit of the next payment, for a life with these future death rates."""
    return annuity_reserve(product, payments(product, deaths)[0], rate)


def cover_reserve(product, claims, years, sum_assured, net_premium, rate):
    """Benefits less premiums, with each instalment paid by those who are then in force."""
    if years < 0:
        return 0.0
    alive, year, count = (
        np.r_[1.0, np.cumprod(1 - claims)],
        np.arange(years),
        product.payments_per_year,
    )
    value = (alive[:years] * (sum_assured * claims)[:years] / (1 + rate) ** (year + 0.5)).sum()
    for instalment in range(count):
        paying = alive[:years] * (1 - instalment / count * claims[:years])
        date = year + (0 if product.in_advance and instalment == 0 else 0.5)
        value -= (paying * net_premium[:years] / count / (1 + rate) ** date).sum()
    if product.kind != "term":
        value += alive[years] * sum_assured[years] / (1 + rate) ** years
    return max(value, 0.0)


def divide(top, bottom):
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), 0.0)
