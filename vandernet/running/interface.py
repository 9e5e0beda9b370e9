"""`integrate` and `expect`."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.files import StrPath
from .._parallel import check_executor
from ..integration.problem import Goal, Problem, checked_flag
from ..integration.result import IntegrationResult
from ..tailoring.integrands import check_callable, takes
from ..tailoring.model import Model
from ..variables import Box, Distributions
from . import calling
from .integrand import Shared
from .reporting import counter, warn_if_missed, warn_of_ranges
from .session import BaseSession, Session

S = TypeVar("S", bound=BaseSession[Any, Any])


def integrate(
    f: Callable[..., Any],
    a: Any,
    b: Any,
    *,
    rtol: ArrayLike = 1e-4,
    atol: ArrayLike = 0,
    confidence: float = 0.99,
    max_evals: int = 2**26,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    statistic: Callable[[Any], Any] | None = None,
    log: bool = False,
    nan_policy: Literal["raise", "zero", "omit"] = "raise",
    adapt: bool = True,
    near: Any = None,
    like: IntegrationResult | None = None,
    model: Model | str | None = None,
    rng: Any = None,
    executor: Any = None,
    checkpoint: StrPath | None = None,
    progress: bool = False,
) -> IntegrationResult:
    """The integral of f over the box from a to b, to a tolerance and with an error bar.

    Parameters
    ----------
    f : callable
        ``f(x, *args)`` maps points of shape (n, d) to values of shape (n, ...), real or
        complex, as for `scipy.integrate.cubature`.
    a, b : sequence of d limits
        They may be infinite, reversed or equal. A limit may also be a function of the earlier
        coordinates, which it gets in shape (n, j).
    rtol, atol : float or array_like
        Each output's error is brought down to ``atol + rtol * abs(estimate)``. An integral
        that may be 0 needs `atol`.
    confidence : float
        Of each output's interval.
    max_evals : int
        The most points at which f is evaluated.
    args : tuple
        Further arguments of f.
    vectorized : bool
        If False, f takes one point, of shape (d,).
    statistic : callable, optional
        A function of the integrals, such as ``lambda m: m[1] / m[0]``. The estimate, the error
        and the tolerance are then its own, with the outputs' correlation counted.
    log : bool
        f returns logarithms, with ``-inf`` for 0. The estimate is the integral's logarithm,
        and the run ends at ``error <= atol + rtol``. A statistic gets the logarithms.
    nan_policy : "raise", "zero" or "omit"
        For NaN and masked values. "zero" counts them as 0. "omit", for `expect` alone, gives
        the mean over the points that had a value.
    adapt : bool
        Learn a change of variables where that pays. False keeps the original variables.
    near : array_like of shape (k, d), optional
        Points near which the mass lies, like `points` of `scipy.integrate.quad`.
    like : IntegrationResult, optional
        For a similar integrand. Its change of variables and its model serve again, with no pilot.
    model : Model or "smooth", optional
        Of f in the original variables. It takes the place of the pilot.
    rng : optional
        Anything that seeds NumPy.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to evaluate f. The result does not depend on it.
    checkpoint : path, optional
        A file that keeps the run. The same call goes on from it, also with another tolerance
        or budget.
    progress : bool
        Show the estimate and its error on standard error.

    Returns
    -------
    IntegrationResult
        The estimate, the half-width of its interval, and whether it has converged.

    Warns
    -----
    scipy.integrate.IntegrationWarning
        If the status is "not_converged", with the cause. The result has the best interval found.

    Notes
    -----
    A pilot run predicts the cost. While that is high, or the mass lies in a few points, changes
    of variables are fitted to the values so far, and the best takes over. Nets are tailored to
    the integrand under it, and the interval is Student's, from independent digital shifts. No
    sampling can know of a narrow peak that leaves no trace at any point: name such peaks in
    `near`.

    References
    ----------
    .. [1] R. Hofer and H. Niederreiter, "Vandermonde Nets".

    Examples
    --------
    >>> r = integrate(lambda x: np.exp(x.sum(axis=1)), [0] * 4, [1] * 4, rtol=1e-7, rng=0)
    >>> print(f"{r.estimate:.5f}", r.status)
    8.71721 converged
    """
    box = Box(a, b)
    warn_of_ranges(box, a, b, stacklevel=3)
    problem = Problem.checked(box, log, nan_policy, adapt, near, model, like)
    goal = Goal.checked(rtol, atol, confidence, max_evals, statistic)
    return _solve(f, args, vectorized, problem, goal, rng, executor, checkpoint, progress)


def expect(
    f: Callable[..., Any],
    dists: Any,
    *,
    rtol: ArrayLike = 1e-4,
    atol: ArrayLike = 0,
    confidence: float = 0.99,
    max_evals: int = 2**26,
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    statistic: Callable[[Any], Any] | None = None,
    log: bool = False,
    nan_policy: Literal["raise", "zero", "omit"] = "raise",
    adapt: bool = True,
    near: Any = None,
    like: IntegrationResult | None = None,
    model: Model | str | None = None,
    rng: Any = None,
    executor: Any = None,
    checkpoint: StrPath | None = None,
    progress: bool = False,
) -> IntegrationResult:
    """The expectation of f(X), to a tolerance. All but `dists` is as for `integrate`.

    Parameters
    ----------
    dists : distribution of scipy.stats, or a list or a dict of them
        Frozen ones or the newer objects, continuous or discrete, and ``multivariate_normal``,
        ``multivariate_t`` and ``dirichlet``. Each gives a column of x for each of its
        variables. For a dict, f gets a dict of columns. A number is a fixed input. A function
        gets the earlier inputs, and returns a law with parameters for each point.

    Returns
    -------
    IntegrationResult
        The estimate, the half-width of its interval, and whether it has converged.

    Examples
    --------
    >>> from scipy import stats
    >>> r = expect(lambda x: x[:, 0] * x[:, 1], [stats.uniform(0, 4), stats.poisson(3)], rng=0)
    >>> print(f"{r.estimate:.2f}")
    6.00
    """
    problem = Problem.checked(Distributions(dists), log, nan_policy, adapt, near, model, like)
    goal = Goal.checked(rtol, atol, confidence, max_evals, statistic)
    return _solve(f, args, vectorized, problem, goal, rng, executor, checkpoint, progress)


def _arguments(f: Any, args: Any) -> tuple[Any, ...]:
    """An array is one argument if f takes that; else it is unpacked, as `cubature` does."""
    if isinstance(args, np.ndarray) and args.ndim and not takes(f, 2):
        return tuple(args)
    return tuple(args) if isinstance(args, tuple | list) else (args,)


def _solve(
    f: Any,
    args: Any,
    vectorized: Any,
    problem: Problem,
    goal: Goal,
    rng: Any,
    executor: Any,
    checkpoint: Any,
    progress: bool,
) -> IntegrationResult:
    begin = functools.partial(Session, problem, goal, rng, checkpoint)
    session = completed(begin, f, args, vectorized, executor, progress)
    warn_if_missed(session, stacklevel=4)
    return session.result


def completed(
    begin: Callable[[tuple[Any, ...]], S],
    f: Any,
    args: Any,
    vectorized: Any,
    executor: Any,
    progress: bool,
) -> S:
    """The session that `begin` makes for f's arguments, taken to its end and closed."""
    args, vectorized = _arguments(f, args), checked_flag("vectorized", vectorized)
    check_callable(f, args)
    check_executor(executor)
    with contextlib.closing(begin(args)) as session, counter(progress) as bar:
        shared = Shared(f, args, session.problem.variables)
        calling.complete(session, shared, vectorized, executor, bar)
    return session
