"""What `validate` says of a test that fails, and of one that can detect nothing."""

from solvnest.pipeline.market import terminal
from tests.inline import run_inline


def esg(horizon, speed, volatility):
    fixed = {"mean_reversion": speed, "volatility": volatility}
    return {"paths": 256, "horizon": horizon, "calibration": {"fixed": fixed}}


def test_the_year_is_named_from_which_a_deflator_of_zero_would_pass(tmp_path, capsys):
    output = run_inline(tmp_path, "validate", esg=esg(80, 0.01, 0.008))
    rows = output.tables["tests"].query("test == 'martingale.deflator'")
    first = rows["point"][rows["limit"] >= 1].iloc[0]
    assert f"deflator (martingale) from {first} (errors of up to" in output.notes[0]
    terminal.validate(output.results)
    assert "no power from year" in capsys.readouterr().out


def test_a_set_whose_tests_all_have_power_gets_no_note(tmp_path):
    output = run_inline(tmp_path, "validate", esg=esg(20, 0.05, 0.008))
    assert not output.notes and not output.failures


def test_high_rates_are_told_which_range_to_widen(tmp_path):
    (tmp_path / "high.csv").write_text("maturity,rate\n1,0.28\n150,0.28\n")
    given = {"curve": {"file": "high.csv"}, "esg": esg(10, 0.1, 0.02)}
    (failure,) = run_inline(tmp_path, "validate", **given).failures
    assert "% of paths" in failure and "validate.highest_rate" in failure
    assert not run_inline(tmp_path, "validate", validate__highest_rate=0.6, **given).failures
