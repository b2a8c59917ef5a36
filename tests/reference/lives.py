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


def annuity_factor(product, deaths, rate):
    """Reserve per unit of the next payment, for a life with these future death rates."""
    alive = np.cumprod(1 - deaths)
    count = np.arange(len(deaths))
    payments = (1 + product.revaluation_rate) ** count
    if product.in_advance:
        value = payments * np.r_[1.0, alive[:-1]] / (1 + rate) ** count
    else:
        value = payments * alive / (1 + rate) ** (count + 1)
    return (1 + product.annuity_loading) * value.sum()


def term_reserve(deaths, years, sum_assured, net_premium, rate):
    years = max(years, 0)
    alive = np.r_[1.0, np.cumprod(1 - deaths)][:years]
    flows = alive * (sum_assured * deaths[:years] - net_premium)
    return max((flows / (1 + rate) ** (np.arange(years) + 0.5)).sum(), 0.0)


def divide(top, bottom):
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), 0.0)
