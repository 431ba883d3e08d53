import datetime as dt
import math

import numpy as np
import pytest
from scipy import optimize, stats

from tests.histories import GAS, LAST_DAY, POWER, SPIKY, simulate, trading_days
from xlswing.analytics.calibration import calibrate
from xlswing.analytics.calibration.reverting import Observations
from xlswing.analytics.calibration.spikes import filtered
from xlswing.core.errors import SwingError
from xlswing.models import MeanReverting, Spike

DAYS = trading_days(4)
PRICES = simulate(GAS, DAYS)[0]


def noted(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize(
    ("truth", "model", "dynamics", "count"),
    [(GAS, "mean-reverting", "log", 30), (POWER, "mean-reverting", "normal", 30), (SPIKY, "spike", "log", 8)],
)
def test_terms_are_recovered_and_standard_errors_are_honest(truth, model, dynamics, count):
    days = trading_days(10)
    fits = [calibrate(days, p, model, dynamics) for p in simulate(truth, days, count, dynamics=dynamics)]
    misses = np.array([[(fit.terms[n] - truth[n]) / fit.errors[n] for n in truth] for fit in fits])
    assert np.abs(misses).max() < 4.5
    assert 0.8 < np.sqrt(np.mean(misses**2)) < 1.25
    # Reversion is known to come out about half a standard error high on a history of this length.
    assert np.abs(misses.mean(axis=0)).max() < 0.5 + 2.5 / math.sqrt(count)


def test_the_fit_is_the_peak_of_the_joint_normal_density():
    days, logs = DAYS[:100], np.log(PRICES[:100])
    times = np.array([day.toordinal() / 365 for day in days])

    def cost(trial):
        vol, reversion = np.exp(trial[:2])
        covariance = vol**2 / (2 * reversion) * np.exp(-reversion * np.abs(times[:, None] - times))
        root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
        return -stats.multivariate_normal.logpdf(logs, np.full(len(logs), trial[2]), root)

    best = optimize.minimize(cost, [-0.5, 1.0, 3.0], method="Nelder-Mead", tol=1e-6).x
    terms = calibrate(days, PRICES[:100], season=False).terms
    assert [terms["vol"], terms["reversion"], terms["log_level"]] == pytest.approx(
        [*np.exp(best[:2]), best[2]], rel=1e-4
    )
    assert "season_shift" not in terms


def test_the_spike_likelihood_agrees_with_a_particle_filter():
    terms = SPIKY | {"spike_rate": 40.0, "spike_mean": 0.1, "season_amplitude": 0.0, "log_level": 0.0}
    days = DAYS[:120]
    logs = np.log(simulate(terms, days, seed=3)[0])
    gaps = np.diff([day.toordinal() / 365 for day in days], prepend=-np.inf)
    model, random = Spike(rate=0, spot=1, **terms), np.random.default_rng(1)
    spikes, expected = model.advance(np.zeros((2, 60_000)), 0, 1, random)[1], []
    for before, after, gap in zip(logs, logs[1:], gaps[1:], strict=False):
        moved = model.advance(np.array([spikes, spikes]), 0, gap, random)[1]
        noise = after - moved - (before - spikes) * math.exp(-6 * gap)
        weights = stats.norm.pdf(noise, scale=math.sqrt(model.variance(0.0, gap)))
        expected.append(math.log(weights.mean()))
        spikes = random.choice(moved, len(moved), p=weights / weights.sum())
    parameters = np.log([0.6, 6, 1, 40, 0.1, 150])
    found = filtered(Observations(gaps, logs, np.ones((len(logs), 1))), parameters)[0][1:]
    assert found[5:] == pytest.approx(expected[5:], abs=0.2)
    assert np.abs(found - expected).mean() < 0.02


def test_a_later_valuation_date_moves_only_the_season_shift():
    fit, later = calibrate(DAYS, PRICES), calibrate(DAYS, PRICES, valuation_date=dt.date(2027, 3, 14))
    assert fit.valuation_date == LAST_DAY
    shift = (fit.terms["season_shift"] + 73 / 365.2425) % 1
    for name in fit.errors:
        assert later.terms[name] == pytest.approx(
            shift if name == "season_shift" else fit.terms[name], rel=1e-5
        )
    assert noted(later, "valuation_date 2027-03-14") and noted(later, "replace it")


def test_prices_after_the_valuation_date_are_left_out():
    fit = calibrate(DAYS, PRICES, valuation_date=DAYS[700])
    assert fit.terms == calibrate(DAYS[:701], PRICES[:701]).terms
    assert noted(fit, "left out")


def test_order_and_currency_do_not_matter():
    fit = calibrate(DAYS, PRICES, dynamics="normal")
    scaled = calibrate(DAYS[::-1], 1e4 * PRICES[::-1], dynamics="normal")
    for name, error in fit.errors.items():
        unit = 1 if name in ("reversion", "season_shift") else 1e4
        assert (scaled.terms[name], scaled.errors[name]) == pytest.approx(
            (unit * fit.terms[name], unit * error), rel=1e-5
        )


def test_numpy_dates_are_dates():
    assert calibrate(np.array(DAYS, dtype="M8[ns]"), PRICES).terms == calibrate(DAYS, PRICES).terms


def test_cheap_weekends_are_not_taken_for_volatility():
    days = [LAST_DAY - dt.timedelta(days=back) for back in range(1500, -1, -1)]
    prices = simulate(POWER, days, dynamics="normal")[0]
    plain = calibrate(days, prices, dynamics="normal")
    weekly = calibrate(days, prices - [30 * (day.weekday() == 6) for day in days], dynamics="normal")
    assert weekly.terms["vol"] == pytest.approx(plain.terms["vol"], rel=0.01)
    assert weekly.terms["reversion"] == pytest.approx(plain.terms["reversion"], rel=0.02)
    assert noted(weekly, "Sunday -2") and not noted(plain, "weekly")


def test_the_table_is_a_model_and_says_what_it_is():
    fit = calibrate(DAYS, PRICES)
    header, *rows = fit.table()
    assert header == ["name", "value", "standard error", "note"]
    terms = {name: value for name, value, _, _ in rows if name}
    assert terms.pop("model") == "mean-reverting"
    assert MeanReverting(rate=0, **terms).forwards(np.array(0.0)) == pytest.approx(PRICES[-1])
    assert [row[3] for row in rows if not row[0]] == list(fit.notes)
    assert len(fit.notes) == 1 and "historical estimates" in fit.notes[0]


def test_doubtful_fits_say_so():
    walk = 20 * np.exp(np.cumsum(np.random.default_rng(2).normal(0, 0.02, len(DAYS))))
    assert noted(calibrate(DAYS, walk, season=False), "too short to tell")
    assert noted(calibrate(DAYS, simulate(GAS | {"season_amplitude": 0}, DAYS)[0]), "within its noise")
    spiky = simulate(SPIKY, DAYS)[0]
    assert noted(calibrate(DAYS, spiky), "model spike may fit better")
    spiky[-1] *= 2
    assert noted(calibrate(DAYS, spiky, "spike"), "include a spike")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices": np.append(PRICES[:-1], -3)}, "2026-12-31 is -3.*dynamics=normal"),
        ({"prices": np.append(PRICES[:-1], np.nan)}, "2026-12-31 is nan"),
        ({"prices": np.full(len(DAYS), 5.0)}, "price moves"),
        ({"prices": np.resize([5.0, 6.0], len(DAYS))}, "unrelated"),
        ({"prices": PRICES[1:]}, "one price a date"),
        ({"dates": [DAYS[1], *DAYS[1:]]}, "two prices on"),
        ({"dates": range(len(DAYS))}, "give dates"),
        ({"dates": DAYS[:10], "prices": PRICES[:10]}, "at least 30"),
        ({"dates": DAYS[:90], "prices": PRICES[:90]}, "season=no"),
        ({"dates": DAYS * 30, "model": "spike"}, "at most 20,000"),
        ({"model": "kou"}, "only mean-reverting and spike"),
        ({"model": "spike"}, "shows no spikes"),
        ({"model": "spike", "dynamics": "normal"}, "only model mean-reverting"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(SwingError, match=message):
        calibrate(**{"dates": DAYS, "prices": PRICES} | changes)
