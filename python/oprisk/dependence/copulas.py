"""The copula families."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np

from .. import _core, checks
from .._core import Copula as CoreCopula
from ..frozen import Frozen, savable
from ..laws.base import FloatOrArray, unwrap
from .matrices import Labels, as_labels, labelled, not_semi_definite, places_of, split_labels

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_Number = TypeVar("_Number", bound=np.generic)


class TailDependence(NamedTuple):
    """The limits of P(V <= q | U <= q) and of P(V > 1 - q | U > 1 - q) as q falls to 0.

    >>> op.ClaytonCopula(1).tail_dependence().lower
    0.5
    """

    lower: FloatOrArray
    upper: FloatOrArray


def at_points(
    function: Callable[[checks.Floats], checks.Floats], points: checks.Floats, dimension: int
) -> FloatOrArray:
    """A function of rows, applied along the last axis."""
    if points.shape[-1:] != (dimension,):
        raise ValueError(
            f"a point needs {dimension} coordinates, along the last axis; got shape {points.shape}"
        )
    return unwrap(function(points.reshape(-1, dimension)).reshape(points.shape[:-1]))


def draw_points(
    draw: Callable[[int, int], NDArray[_Number]],
    size: int | tuple[int, ...],
    dimension: int,
    seed: checks.Seed,
) -> NDArray[_Number]:
    shape = checks.sample_shape((*checks.sample_shape(size), dimension))
    return draw(math.prod(shape[:-1]), checks.seed_word(seed)).reshape(shape)


def _dimension(value: int) -> int:
    dimension = checks.whole("a copula's dimension", value, 2)
    if dimension > _core.most_dimensions:
        raise ValueError(f"a copula's dimension is at most {_core.most_dimensions:,}, got {value}")
    return dimension


class Copula(Frozen):
    """A joint distribution of uniforms. A point's coordinates lie along the last axis of an array.

    >>> copula = op.ClaytonCopula(2, dimension=3)
    >>> print(f"{copula.cdf([0.5, 0.5, 1]):.4f}", copula.rvs(10, seed=1).shape)
    0.3780 (10, 3)
    """

    _core: CoreCopula
    dimension: int

    @property
    def _comonotonic(self) -> bool:
        raise NotImplementedError

    def cdf(self, u: ArrayLike) -> FloatOrArray:
        """P(U <= u). Gaussian and Student copulas give about 1e-4 beyond three dimensions."""
        return at_points(self._core.cdf, checks.probabilities("u", u), self.dimension)

    def logpdf(self, u: ArrayLike) -> FloatOrArray:
        """The log density, strictly inside the unit cube."""
        points = checks.probabilities("u", u)
        if ((points == 0) | (points == 1)).any():
            raise ValueError(
                "a copula's density needs u strictly between 0 and 1; divide n ranks by n + 1"
            )
        return at_points(self._core.log_pdf, points, self.dimension)

    def pdf(self, u: ArrayLike) -> FloatOrArray:
        """The density, strictly inside the unit cube."""
        return unwrap(np.exp(self.logpdf(u)))

    def rvs(self, size: int | tuple[int, ...], seed: checks.Seed = None) -> checks.Floats:
        """Independent draws, in an array of shape ``(size, dimension)``."""
        return draw_points(self._core.draw, size, self.dimension, seed)

    def kendall_tau(self) -> FloatOrArray:
        """Kendall's tau: a matrix for a Gaussian or Student copula beyond two dimensions.

        >>> op.GumbelCopula(4).kendall_tau()
        0.75
        """
        return self._pairwise(CoreCopula.kendall_tau)

    def tail_dependence(self) -> TailDependence:
        """The ``lower`` and ``upper`` coefficients, shaped as ``kendall_tau`` is.

        >>> op.ClaytonCopula(1).tail_dependence()
        TailDependence(lower=0.5, upper=0.0)
        """
        sides = CoreCopula.lower_tail, CoreCopula.upper_tail
        return TailDependence(*map(self._pairwise, sides))

    def _pairwise(self, figure: Callable[[CoreCopula], checks.Floats]) -> FloatOrArray:
        return float(figure(self._core.pair(0, 1))[0, 1])

    def _for_cells(self, names: Sequence[Hashable]) -> Self:
        """The copula with its coordinates in the order of these cells, if its labels name them."""
        return self


def as_copula(name: str, thing: Any) -> Copula:
    if not isinstance(thing, Copula):
        raise ValueError(f"{name} must be a copula, such as op.FrankCopula(5), got {thing!r:.80}")
    return thing


class Archimedean(Copula):
    _fields = ("theta", "dimension")
    _build: Callable[[float, int], CoreCopula]
    theta: float

    def __init__(self, theta: float, dimension: int = 2):
        theta = checks.number(f"{type(self).__name__}: theta", theta)
        dimension = _dimension(dimension)
        self.__dict__.update(theta=theta, dimension=dimension, _core=self._build(theta, dimension))

    @property
    def _comonotonic(self) -> bool:
        return self.theta == math.inf

    @classmethod
    def from_kendall_tau(cls, tau: float, dimension: int = 2) -> Self:
        """The copula of this family in which each pair has this tau.

        >>> op.ClaytonCopula.from_kendall_tau(0.5)
        ClaytonCopula(theta=2.0, dimension=2)
        """
        tau, least = checks.number("tau", tau), cls._least_tau(_dimension(dimension))
        if not least <= tau <= 1:
            raise ValueError(
                f"{cls.__name__} in {dimension} dimensions needs a Kendall's tau between {least} "
                f"and 1, got {tau}"
            )
        return cls(math.inf if tau == 1 else cls._theta(tau), dimension)

    @staticmethod
    def _least_tau(dimension: int) -> int:
        return 0

    @staticmethod
    def _theta(tau: float) -> float:
        raise NotImplementedError


@savable
class FrankCopula(Archimedean):
    """C(u) = -log(1 + Π(exp(-θ u_k) - 1) / (exp(-θ) - 1)^(d - 1)) / θ, with no tail dependence.

    θ = 0 is independence and ``inf`` is comonotonic. In two dimensions θ may be negative, down to
    the countermonotonic ``-inf``.

    >>> print(f"{op.FrankCopula(-10).kendall_tau():.4f}")
    -0.6658
    """

    _build = staticmethod(_core.frank_copula)

    @staticmethod
    def _theta(tau: float) -> float:
        return _core.frank_theta(tau)

    @staticmethod
    def _least_tau(dimension: int) -> int:
        return -1 if dimension == 2 else 0


@savable
class ClaytonCopula(Archimedean):
    """C(u) = (Σ u_k^-θ - d + 1)^(-1/θ) for θ >= 0: small values come together.

    >>> print(f"{op.ClaytonCopula(1).cdf([0.5, 0.5]):.4f}")
    0.3333
    """

    _build = staticmethod(_core.clayton_copula)

    @staticmethod
    def _theta(tau: float) -> float:
        return 2 * tau / (1 - tau)


@savable
class GumbelCopula(Archimedean):
    """C(u) = exp(-(Σ (-log u_k)^θ)^(1/θ)) for θ >= 1: large values come together.

    >>> print(f"{op.GumbelCopula(2).tail_dependence().upper:.4f}")
    0.5858
    """

    _build = staticmethod(_core.gumbel_copula)

    @staticmethod
    def _theta(tau: float) -> float:
        return 1 / (1 - tau)


class Elliptical(Copula):
    correlation: checks.Floats
    labels: Labels | None

    def _define(
        self, correlation: ArrayLike, dimension: int | None, df: float, labels: Any
    ) -> None:
        given, own = split_labels("correlation", correlation)
        matrix, labels = np.array(given), own if labels is None else as_labels(labels)
        if not matrix.ndim:
            dimension = len(labels) if dimension is None and labels else dimension
            matrix = np.where(np.eye(_dimension(2 if dimension is None else dimension)), 1, matrix)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(
                f"correlation must be one number or a square matrix, got shape {matrix.shape}"
            )
        if dimension not in (None, len(matrix)):
            raise ValueError(f"dimension is {dimension}, but the matrix has {len(matrix)} rows")
        matrix.flags.writeable = False
        self.__dict__.update(correlation=matrix, dimension=_dimension(len(matrix)))
        if labels is not None and len(labels) != len(matrix):
            raise ValueError(f"there are {len(labels)} labels for a matrix of {len(matrix)} rows")
        try:
            self.__dict__.update(labels=labels, _core=_core.student_copula(matrix, df))
        except ValueError as error:
            if "semi-definite" not in str(error):
                raise
            raise ValueError(not_semi_definite(matrix, labels)) from None

    @property
    def parameters(self) -> dict[str, object]:
        """The constructor's arguments, by name; ``labels`` only if there are any."""
        return {name: value for name, value in super().parameters.items() if value is not None}

    def _for_cells(self, names: Sequence[Hashable]) -> Self:
        places = places_of(names, self.labels) if self.labels else None
        if places is None or places == sorted(places):
            return self
        ordered: Self = self._replace(
            correlation=self.correlation[np.ix_(places, places)], labels=names
        )
        return ordered

    @property
    def _comonotonic(self) -> bool:
        return bool((self.correlation[0] >= 1).all())

    def _pairwise(self, figure: Callable[[CoreCopula], checks.Floats]) -> FloatOrArray:
        return figure(self._core) if self.dimension > 2 else super()._pairwise(figure)


def correlation_of_tau(tau: ArrayLike) -> checks.Floats:
    """sin(π τ / 2), the correlation of an elliptical pair."""
    values, labels = split_labels("tau", tau)
    if (np.abs(values) > 1 + 1e-12).any():
        worst = values.flat[np.abs(values).argmax()]
        raise ValueError(f"Kendall's tau must be between -1 and 1, got {worst}")
    return labelled(np.sin(np.pi / 2 * values), labels)


@savable
class GaussianCopula(Elliptical):
    """The copula of correlated normals, with no tail dependence.

    ``correlation`` is a matrix, which may be singular, or one number for all pairs of ``dimension``
    coordinates (two by default). ``labels`` names its rows, as a data frame's own labels do. A
    portfolio then finds each cell's row by name; if no label names a cell, it goes by position.

    >>> op.GaussianCopula(0.5)
    GaussianCopula(correlation=[[1.0, 0.5], [0.5, 1.0]])
    """

    _fields = ("correlation", "labels")

    def __init__(
        self,
        correlation: ArrayLike,
        *,
        dimension: int | None = None,
        labels: Iterable[Hashable] | None = None,
    ):
        self._define(correlation, dimension, math.inf, labels)

    @classmethod
    def from_kendall_tau(cls, tau: ArrayLike, dimension: int | None = None) -> Self:
        """The copula with this tau, a number or a matrix: the correlation is sin(π τ / 2).

        >>> print(f"{op.GaussianCopula.from_kendall_tau(1 / 3).correlation[0, 1]:.4f}")
        0.5000
        """
        return cls(correlation_of_tau(tau), dimension=dimension)


@savable
class StudentCopula(Elliptical):
    """The copula of Student's t with ``df`` >= 0.1 degrees of freedom: extremes come together.

    ``correlation`` and ``labels`` are as for ``GaussianCopula``, which is the limit ``df=inf``.

    >>> print(f"{op.StudentCopula(0.5, df=4, dimension=56).tail_dependence().upper[0, 1]:.4f}")
    0.2532
    """

    _fields = ("correlation", "df", "labels")
    df: float

    def __init__(
        self,
        correlation: ArrayLike,
        df: float,
        *,
        dimension: int | None = None,
        labels: Iterable[Hashable] | None = None,
    ):
        self.__dict__["df"] = checks.number("StudentCopula: df", df)
        self._define(correlation, dimension, self.df, labels)

    @classmethod
    def from_kendall_tau(cls, tau: ArrayLike, dimension: int | None = None, *, df: float) -> Self:
        """The copula with this tau, a number or a matrix: the correlation is sin(π τ / 2).

        >>> print(f"{op.StudentCopula.from_kendall_tau(0.2, df=4).kendall_tau():.4f}")
        0.2000
        """
        return cls(correlation_of_tau(tau), df, dimension=dimension)
