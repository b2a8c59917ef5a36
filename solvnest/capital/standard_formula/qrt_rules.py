"""EIOPA's validation rules (list 2.8.2) that bear on the cells which solvnest fills.

Every run checks its templates against them. An absent cell counts as zero.
"""

from collections.abc import Iterator, Mapping

import pandas as pd

ROUNDING = 1e-9  # of the largest cell
# S.22.01's columns that are the difference between two others.
MEASURE_STEPS = {30: (20, 10), 50: (40, 20), 70: (60, 40), 90: (80, 60), 100: (80, 10)}


def broken_rules(templates: Mapping[str, pd.DataFrame]) -> list[str]:
    """The codes of the rules that these templates break."""
    cells = {
        (name[2:], int(row[1:]), int(column[1:])): value
        for name, table in templates.items()
        for row, column, value in zip(table["row"], table["column"], table["value"], strict=True)
    }
    allowed = ROUNDING * max(map(abs, cells.values()))
    return list(dict.fromkeys(rule for rule, gap in _gaps(cells) if not abs(gap) <= allowed))


def _gaps(cells: Mapping[tuple[str, int, int], float]) -> Iterator[tuple[str, float]]:
    """Each instance of a rule, and by how much it is missed."""

    def at(template: str, column: int, *rows: int) -> float:
        """The sum of these rows. One with a minus is taken off."""
        return sum(row / abs(row) * cells.get((template, abs(row), column), 0.0) for row in rows)

    yield "BV313_1", at("02.01", 10, 230, -240, -250, -260)
    yield "BV317_1", at("02.01", 10, 70, -80, -90, -100, -130, -180, -190, -200, -210)
    yield "BV319_1", at("02.01", 10, 130, -140, -150, -160, -170)
    yield "BV320_1", at("02.01", 10, 500, -40, -70, -220, -230, -270, -410, -420)
    yield "BV329_1", at("02.01", 10, 900, -600, -690, -780, -790, -850, -880)
    yield "BV330_1", at("02.01", 10, 1000, -500, 900)
    yield "BV328_1", at("02.01", 10, 850, -860, -870)
    yield "BV139", at("02.01", 10, 870) - at("23.01", 10, 140)
    yield "BV547", at("23.01", 60, 730) - at("23.01", 10, 10, 30, 70, 160)
    yield "BV551", at("23.01", 60, 760, -700, 710, 720, 730, 740)
    for rule, column in (("BV75", 10), ("BV76", 20)):
        yield rule, at("23.01", column, 290, -10, -30, -70, -130, -140, -160)
    units = at("12.01", 40, 30, 120) + at("12.01", 50, 30, 120), at("12.01", 30, 100)
    yield "BV387_1", min(at("02.01", 10, 670) - (at("12.01", 150, 30, 120) - units[0]), 0.0)
    yield "BV388_1", min(at("02.01", 10, 680) - (at("12.01", 150, 100) - units[1]), 0.0)
    yield "BV390", max(at("02.01", 10, 710) - units[0], 0.0)
    yield "BV391_1", max(at("02.01", 10, 720) - units[1], 0.0)
    for rule, row, lines in (("BV380_1", 330, (20, 70, 80)), ("BV381_1", 340, (40, 50))):
        yield rule, at("02.01", 10, row) - sum(at("12.01", column, 20, 80) for column in lines)
    yield "BV719", at("22.01", 10, 10) - at("02.01", 10, 510, 600, 690)
    yield "BV850", at("22.01", 10, 60) - at("23.01", 20, 540) - at("23.01", 30, 540)
    for row in range(10, 131, 10):
        for step, (after, before) in MEASURE_STEPS.items():
            change = at("22.01", after, row) - at("22.01", before, row)
            yield "BV60 to BV67", at("22.01", step, row) - change
    for column in range(10, 101, 10):
        yield "BV847 to BV855", at("22.01", column, 50, -60, -70, -80)
    for template, row, column in cells:
        if template in ("26.01", "26.03") and column in (50, 70):
            opening = at(template, 20, row) - at(template, 30, row)
            fall = opening - (at(template, 40, row) - at(template, column, row))
            yield "BV574_1 to BV601_1", at(template, column + 10, row) - max(fall, 0.0)
    for column in (60, 80):
        yield "BV573_1", at("26.01", column, 400, -410, -420, -450)
        first, others = at("26.01", column, 210), at("26.01", column, 250, 291, 292)
        equity = (first**2 + 1.5 * first * others + others**2) ** 0.5
        yield "BV904", at("26.01", column, 200) - equity
    for column in (20, 40):
        yield "BV256_1", at("26.01", column, 210, -221, -230, -231, -240)
        yield "BV257_1", at("26.01", column, 250, -261, -270, -271, -280)
        yield "BV1104", at("26.01", column, 291, -293, -294, -295)
        yield "BV1106", at("26.01", column, 292, -296, -297, -298)
    yield "BV258_1", at("26.02", 80, 330, -400, 100, 300)
    first, second = at("26.02", 80, 100), at("26.02", 80, 300)
    yield "BV908", at("26.02", 80, 400) - (first**2 + 1.5 * first * second + second**2) ** 0.5
    yield "BV2040", at("02.01", 10, 40) - at("23.01", 50, 160)
    yield "BV1493", at("23.01", 10, 580) - at("28.01", 70, 310)
    for rule, rows, columns in (
        ("BV437", (210, 220), (20,)),
        ("BV438", (230,), (40, 50)),
        ("BV439", (240,), (70, 80)),
    ):
        net = sum(at("12.01", column, 90) for column in columns)
        yield rule, min(at("28.01", 50, *rows) - net, 0.0)
