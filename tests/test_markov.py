"""Continuous time against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tarifa import TarifaError, markov

TWO = [[-2, 2], [3, -3]]


def test_two_states():
    assert markov.transition(TWO, 0.4)[0, 0] == approx(0.6 + 0.4 * math.exp(-2))
    assert markov.stationary(TWO) == approx([0.6, 0.4])
    assert markov.holding_times(TWO) == approx([1 / 2, 1 / 3])
    assert markov.jump_chain(TWO).tolist() == [[0, 1], [1, 0]]


def test_a_poisson_process_with_a_constant_and_a_rising_rate():
    assert markov.transition(markov.poisson_process(1.5, 6), 2)[0, :6] == approx(stats.poisson.pmf(range(6), 3))
    found = markov.forward(lambda t: markov.poisson_process(2 * t, 6), np.eye(7)[0], [1, 2])
    assert found[:, :6] == approx(stats.poisson.pmf(range(6), [[1], [4]]), abs=1e-8)


def test_birth_and_death_gives_erlangs_distribution():
    truncated = stats.poisson.pmf(range(6), 2) / stats.poisson.cdf(5, 2)
    assert markov.stationary(markov.birth_death([2] * 5, range(1, 6))) == approx(truncated)


def test_what_is_no_chain_or_has_no_single_long_run_is_refused():
    with pytest.raises(TarifaError, match="adds up to 0"):
        markov.transition([[1, 0], [0, 1]], 1)
    with pytest.raises(TarifaError, match="2 closed classes"):
        markov.stationary([[0, 0, 0], [1, -2, 1], [0, 0, 0]])
