"""Sparse elimination solves what it is given, and stops when told to."""

import random
import time

import cases
import flint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.base.interruptible import call_interruptibly
from lambdastar.capacity.solver import linear


def assert_solves(entries, seed):
    size, rng = len(entries), random.Random(seed)
    columns = {j: {i: entries[i][j] for i in range(size) if entries[i][j]} for j in range(size)}
    right = {i: rng.randint(-3, 3) for i in range(size)}
    matrix = linear.SparseMatrix(range(size), columns, Deadline())
    x, y = matrix.solve(right), matrix.solve_transposed(right)
    assert {i: sum(entries[i][j] * x[j] for j in range(size)) for i in range(size)} == right
    assert {j: sum(y[i] * entries[i][j] for i in range(size)) for j in range(size)} == right


@given(st.integers(1, 14), st.sampled_from([0.15, 0.3, 0.8]), st.sampled_from([0, 2, 64]), cases.seeds)
def test_solutions_satisfy_the_equations_and_a_singular_matrix_is_noticed(size, density, new_entries, seed):
    rng = random.Random(seed)
    entries = [[rng.randint(1, 2) * (rng.random() < density or i == j) for j in range(size)] for i in range(size)]
    rng.shuffle(entries)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear, "_ALWAYS_DENSE", 0)
        patch.setattr(linear, "_MOST_NEW_ENTRIES", new_entries)
        if flint.fmpz_mat(entries).det():
            assert_solves(entries, seed)
        else:
            with pytest.raises(ZeroDivisionError):
                assert_solves(entries, seed)


def test_a_large_dense_rest_is_solved_in_another_process(monkeypatch):
    monkeypatch.setattr(linear, "_QUICK_DENSE", 0)
    assert_solves([[2, 1], [flint.fmpq(1, 3), 5]], 0)
    with pytest.raises(ZeroDivisionError):
        assert_solves([[1, 1], [2, 2]], 0)


def test_a_call_that_never_looks_at_the_clock_is_stopped():
    with pytest.raises(ls.TimeLimitError):
        call_interruptibly(time.sleep, 10**6, deadline=Deadline(0.2))
