"""Each thing that is asked of numba's internals, by itself, so that any change there is plain."""

import copy
import pickle
from contextlib import contextmanager

import numba
import numpy as np
import pytest

from dmtoolkit.numerics import lapack, numba_internals
from dmtoolkit.numerics.compiled import bind, call, hook, inner, kernel, pointer_to
from dmtoolkit.numerics.records import Record, Sealed, Variable


@contextmanager
def relying_on(part):
    try:
        yield
    except Exception as error:
        pytest.fail(
            f"With numba {numba.__version__}, “{part}” in dmtoolkit/numerics/numba_internals.py no "
            f"longer works. Mend that part, or hold numba back in pyproject.toml.\n{error!r}"
        )


class Inner(Record):
    table: np.ndarray
    total: Variable = 0.0


class Outer(Record):
    flag: bool
    inner: Inner
    count: int
    scale: float


def test_compiled_code_reads_and_writes_through_a_record():
    @numba.njit
    def change(outer):
        outer.inner.table[1, 2] = outer.count * outer.scale if outer.flag else -1.0
        for _ in range(3):
            outer.inner.total += outer.inner.table.shape[1]

    outer = Outer(True, Inner(np.zeros((2, 3)), 1.0), -4, 0.5)
    other = copy.deepcopy(outer).replace(flag=False)
    with relying_on("Records by address"):
        change(outer)
        change(other)
        assert outer.inner.table.tolist() == [[0, 0, 0], [0, 0, -2]]
        assert other.inner.table[1, 2] == -1
        assert (outer.inner.total, other.inner.total) == (10, 10)


def test_a_record_refuses_what_compiled_code_would_misread():
    with pytest.raises(TypeError, match=r"Inner\.table must be C-contiguous"):
        Inner(np.zeros((2, 3)).T)
    with pytest.raises(TypeError, match=r"Inner\.table must be a number, an array or a record"):
        Inner([1, 2])

    @numba.njit
    def set_a_constant(outer):
        outer.scale = 2.0

    with pytest.raises(Exception, match=r"Outer\.scale can't be given a new value"):
        set_a_constant(Outer(True, Inner(np.zeros(1)), 1, 1.0))


class Holder(Record):
    state: Sealed


def test_one_kernel_calls_hooks_whose_states_differ():
    @kernel
    def use(function, holder):
        return function(holder.state)

    total, scale = hook(lambda state: state.total), hook(lambda state: state.scale)
    first = Inner(np.zeros(1), 3.0)
    second = Outer(True, first, 1, 0.25)
    with relying_on("Records by address"):
        assert use(pointer_to(total, first), Holder(Sealed(first))) == 3
        assert use(pointer_to(scale, second), Holder(Sealed(second))) == 0.25
        assert len(use.signatures) == 1


def test_a_record_can_hold_a_hook_for_compiled_code_to_call():
    twice = kernel(lambda bound: 2 * call(bound))
    with relying_on("Records by address"):
        assert twice(bind(hook(lambda state: state.total), Inner(np.zeros(1), 3.0))) == 6


def test_lapack_is_called_by_name():
    @numba.njit
    def factor(matrix):
        return lapack.cholesky(lapack.UPPER, len(matrix), matrix)

    matrix = np.array([[4.0, 2.0], [2.0, 10.0]])
    with relying_on("Calls to LAPACK by name"):
        assert factor(matrix)
        assert np.tril(matrix).tolist() == [[2, 0], [1, 3]]
        assert not factor(-np.eye(2))


class Memory(dict):
    def load(self, arguments):
        return pickle.loads(self[arguments]) if arguments in self else None

    def save(self, arguments, content):
        self[arguments] = content


def test_machine_code_goes_to_our_store_and_comes_back():
    def double(number):
        return 2 * number

    store, first, second = Memory(), numba.njit(double), numba.njit(double)
    with relying_on("A cache of our own"):
        for function in (first, second):
            numba_internals.cache_in(store, function)
            assert function(1.5) == 3
        assert list(store) == ["('float64',)"]
        assert sum(second.stats.cache_hits.values()) == 1
        assert not numba_internals.is_compiling_another()
        assert all(isinstance(part, str) for part in numba_internals.processor())


def test_an_inner_function_is_compiled_only_within_its_caller():
    square = inner(lambda number: number * number)
    with relying_on("Inner functions without machine code of their own"):
        assert kernel(lambda number: square(number) + 1)(3.0) == 10
        (result,) = square.overloads.values()
        assert result.library.get_pointer_to_function(result.fndesc.llvm_func_name) == 0


def test_reference_counting_is_off():
    """Which shows in that nothing can be allocated."""
    with pytest.raises(Exception, match="NRT"):
        kernel(lambda size: np.zeros(size).sum())(3)
