"""Twelve models on a mesh of any size, from COPS 3.0 (Dolan, Moré and Munson, 2004) and Mittelmann's benchmark.

alm-bench solve benchmarks/meshes.py --param model=rocket --param n=1600

A fixed value is a pair of equal bounds, as it is after AMPL's presolve.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import yaml
from numpy.typing import ArrayLike

from alm_bench import Problem
from alm_bench.arrays import Vector
from alm_bench.registry.terms import Sums, Terms

SIZES = {
    "bearing": (50, 100, 400),
    "camshape": (800, 3200, 6400),
    "chain": (200, 800, 12800),
    "clnlbeam": (1000, 4000, 20000),
    "elec": (50, 200, 400),
    "gasoil": (100, 800, 3200),
    "marine": (100, 400, 1600),
    "optmass": (500, 2500, 10000),
    "pinene": (100, 800, 3200),
    "robot": (200, 800, 1600),
    "rocket": (400, 6400, 12800),
    "torsion": (50, 100, 200),
}
"""Three sizes of each model. The last is Mittelmann's, where he has the model."""
PUBLISHED = {
    ("bearing", 50): -0.15482,
    ("bearing", 400): -0.15468,
    ("camshape", 800): 4.2743,
    ("chain", 200): 5.06891,
    ("clnlbeam", 20000): 344.8761,
    ("elec", 50): 1055.18,
    ("elec", 200): 18438.8,
    ("elec", 400): 75583.0,
    ("gasoil", 100): 5.236596e-3,
    ("marine", 100): 1.974653e7,
    ("optmass", 10000): -0.120404,
    ("pinene", 100): 19.872167,
    ("robot", 200): 9.14138,
    ("robot", 1600): 9.140924,
    ("rocket", 400): 1.01283,
    ("torsion", 50): -0.418087,
}
"""The objectives that COPS or Mittelmann report."""


def problem(model: str = "chain", n: int = 200) -> Problem:
    """Return one of the models in `SIZES`, on a mesh of size n."""
    if model not in SIZES:
        raise ValueError(f"the model must be one of {', '.join(SIZES)}")
    return globals()[model](n)


class Model:
    """The variables and the constraints of a problem, which are added in blocks."""

    def __init__(self) -> None:
        self.symbols: list[Any] = []
        self.x0: list[Vector] = []
        self.xl: list[Vector] = []
        self.xu: list[Vector] = []
        self.constraints: list[Any] = []
        self.cl: list[Vector] = []
        self.cu: list[Vector] = []

    def variables(
        self,
        start: ArrayLike,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        first: Any = None,
        last: Any = None,
    ) -> Any:
        """Add a vector or a matrix of variables, whose `first` and `last` rows may be fixed."""
        x0 = np.array(start, dtype=float, ndmin=1)
        xl = np.full(x0.shape, lower, dtype=float)
        xu = np.full(x0.shape, upper, dtype=float)
        for array, blocks in (x0, self.x0), (xl, self.xl), (xu, self.xu):
            if first is not None:
                array[0] = first
            if last is not None:
                array[-1] = last
            blocks.append(array.ravel("F"))

        self.symbols.append(casadi.MX.sym("x", x0.size))
        return casadi.reshape(self.symbols[-1], len(x0), -1)

    def constrain(self, values: Any, lower: float = 0.0, upper: float = 0.0) -> None:
        """Add a constraint for each of the values. By default they must be zero."""
        self.constraints.append(casadi.vec(values))
        self.cl.append(np.full(values.numel(), lower))
        self.cu.append(np.full(values.numel(), upper))

    def integrate(self, state: Any, rate: Any, h: Any) -> None:
        """Add the trapezoidal rule for state′ = rate, with steps of length h."""
        self.constrain(state[1:] - state[:-1] - h / 2 * (rate[1:] + rate[:-1]))

    def problem(self, objective: Any, maximize: bool = False) -> Problem:
        """Return the problem with this objective."""
        blocks = casadi.vertcat(*self.symbols)
        x = casadi.MX.sym("x", blocks.numel())
        functions = casadi.Function("model", [blocks], [objective, casadi.vertcat(*self.constraints)])
        f, c = functions.call([x], True, False)  # this inlines the function

        rows: dict[str, Any] = {}
        if self.constraints:
            rows = {"constraints": c, "cl": np.concatenate(self.cl), "cu": np.concatenate(self.cu)}
        xl = np.concatenate(self.xl)
        xu = np.concatenate(self.xu)
        return Problem(f, np.concatenate(self.x0), x=x, xl=xl, xu=xu, maximize=maximize, **rows)


# Optimal control and design


def camshape(n: int) -> Problem:
    """Maximise the area of a cam that is convex, and whose radius does not change too fast."""
    angle = 2 * np.pi / (5 * (n + 1))
    model = Model()
    radii = model.variables(np.full(n, 1.5), 1, 2)
    r = casadi.vertcat(1, 1, radii, 2, radii[-1])
    model.constrain(2 * np.cos(angle) * r[:-2] * r[2:] - r[1:-1] * (r[:-2] + r[2:]), lower=-np.inf)
    model.constrain(r[2:-1] - r[1:-2], -1.5 * angle, 1.5 * angle)
    return model.problem(np.pi / n * casadi.sum1(radii), maximize=True)


def chain(n: int) -> Problem:
    """Minimise the potential energy of a hanging chain of length 4."""
    t = np.arange(1, n + 2) / n
    first_slope = 8 * (t - 0.25)
    first_height = 8 * t * (t / 2 - 0.25) + 1
    model = Model()
    slope = model.variables(first_slope)
    height = model.variables(first_height, first=1, last=3)
    energy = model.variables(first_height * first_slope, first=0)
    length = model.variables(first_slope, first=0, last=4)

    model.integrate(height, slope, 1 / n)
    model.integrate(energy, height * casadi.sqrt(1 + slope**2), 1 / n)
    model.integrate(length, casadi.sqrt(1 + slope**2), 1 / n)
    return model.problem(energy[-1])


def clnlbeam(n: int) -> Problem:
    """Minimise the energy of Maurer and Mittelmann's clamped beam, which buckles between two walls."""
    start = 0.05 * np.cos(np.arange(n + 1) / n)
    model = Model()
    angle = model.variables(start, -1, 1, first=0, last=0)
    deflection = model.variables(start, -0.05, 0.05, first=0, last=0)
    curvature = model.variables(np.zeros(n + 1))

    model.integrate(deflection, casadi.sin(angle), 1 / n)
    model.integrate(angle, curvature, 1 / n)
    density = curvature**2 + 350 * casadi.cos(angle)
    return model.problem(casadi.sum1(density[1:] + density[:-1]) / (2 * n))


def optmass(n: int) -> Problem:
    """Move Gawande and Dunn's particle far with a bounded force, and leave it slow."""
    model = Model()
    x = model.variables(np.zeros((n + 2, 2)), first=0)
    v = model.variables(np.zeros((n + 2, 2)), first=[0.01, 0])
    force = model.variables(np.zeros((n + 1, 2)))

    model.constrain(x[1:, :] - x[:-1, :] - v[:-1, :] / n - force / (2 * n * n))
    model.constrain(v[1:, :] - v[:-1, :] - force / n)
    model.constrain(casadi.sum2(force**2), -np.inf, 1)
    return model.problem(0.335 * casadi.sumsqr(v[-1, :]) - casadi.sumsqr(x[-1, :]))


def robot(n: int) -> Problem:
    """Minimise the time in which a robot's arm turns by 120 degrees."""
    t = np.arange(n + 1) / n
    zeros = np.zeros(n + 1)
    model = Model()
    length = model.variables(zeros + 4.5, 0, 5, first=4.5, last=4.5)
    theta = model.variables(2 * np.pi / 3 * t**2, -np.pi, np.pi, first=0, last=2 * np.pi / 3)
    phi = model.variables(zeros + np.pi / 4, 0, np.pi, first=np.pi / 4, last=np.pi / 4)
    length_rate = model.variables(zeros, first=0, last=0)
    theta_rate = model.variables(4 * np.pi / 3 * t, first=0, last=0)
    phi_rate = model.variables(zeros, first=0, last=0)
    controls = model.variables(np.zeros((n + 1, 3)), -1, 1)
    duration = model.variables(1, lower=0)

    h = duration / n
    inertia = ((5 - length) ** 3 + length**3) / 3
    model.integrate(length, length_rate, h)
    model.integrate(theta, theta_rate, h)
    model.integrate(phi, phi_rate, h)
    model.integrate(length_rate, controls[:, 0] / 5, h)
    model.integrate(theta_rate, controls[:, 1] / (inertia * casadi.sin(phi) ** 2), h)
    model.integrate(phi_rate, controls[:, 2] / inertia, h)
    return model.problem(duration)


def rocket(n: int) -> Problem:
    """Maximise the final height of Goddard's rocket."""
    t = np.arange(n + 1) / n
    model = Model()
    height = model.variables(np.ones(n + 1), lower=1, first=1)
    speed = model.variables(t * (1 - t), lower=0, first=0)
    mass = model.variables(1 - 0.4 * t, 0.6, 1, first=1, last=0.6)
    thrust = model.variables(np.full(n + 1, 1.75), 0, 3.5)
    h = model.variables(1 / n, lower=0)

    drag = 310 * speed**2 * casadi.exp(-500 * (height - 1))
    model.integrate(height, speed, h)
    model.integrate(speed, (thrust - drag) / mass - 1 / height**2, h)
    model.integrate(mass, -2 * thrust, h)
    return model.problem(height[-1], maximize=True)


def elec(n: int) -> Problem:
    """Minimise the potential of n electrons on a sphere. It is a sum of small terms, whose Hessian is built quickly."""
    longitude, latitude = np.random.default_rng(0).random((2, n)) * [[2 * np.pi], [np.pi]]
    start = [np.cos(longitude) * np.sin(latitude), np.sin(longitude) * np.sin(latitude), np.cos(latitude)]

    p = casadi.SX.sym("p", 3)
    q = casadi.SX.sym("q", 3)
    i, j = np.triu_indices(n, 1)
    pairs = [(p[k], i + k * n) for k in range(3)] + [(q[k], j + k * n) for k in range(3)]
    potential = Terms([(1 / casadi.norm_2(p - q), np.zeros_like(i))], pairs)
    electrons = np.arange(n)
    radii = Terms([(casadi.sumsqr(p), electrons)], [(p[k], electrons + k * n) for k in range(3)])
    return Sums(3 * n).problem([potential], n, [radii], x0=np.concatenate(start), cl=1, cu=1)


# Finite elements on an n by n grid


def bearing(n: int) -> Problem:
    """Find the pressure in a journal bearing. The weights are those of the AMPL model behind the published values."""
    hx = 2 * np.pi / (n + 1)
    hy = 20 / (n + 1)
    angles = hx * np.arange(n + 2)
    weights = (1 + 0.1 * np.cos(angles)) ** 3
    load = np.outer(np.sin(angles[1:-1]), np.ones(n))
    model = Model()
    pressure = model.variables(np.maximum(load, 0), lower=0)

    lower, upper = _squared_gradients(pressure, hx, hy)
    energy = casadi.dot(casadi.DM(weights[:-1] + 2 * weights[1:]), casadi.sum2(lower))
    energy += casadi.dot(casadi.DM(2 * weights[:-1] + 2 * weights[1:]), casadi.sum2(upper))
    return model.problem(hx * hy * (energy / 12 - 0.1 * casadi.dot(casadi.DM(load), pressure)))


def torsion(n: int) -> Problem:
    """Find the stress potential of a twisted elastic-plastic bar."""
    h = 1 / (n + 1)
    i = np.arange(1, n + 1)
    to_edge = h * np.minimum(i, n + 1 - i)
    distance = np.minimum.outer(to_edge, to_edge)
    model = Model()
    stress = model.variables(distance, -distance, distance)

    lower, upper = _squared_gradients(stress, h, h)
    energy = casadi.sum1(casadi.vec(lower + upper)) / 4
    return model.problem(h * h * (energy - 5 * casadi.sum1(casadi.vec(stress))))


def _squared_gradients(inner: Any, hx: float, hy: float) -> tuple[Any, Any]:
    """Return the squared gradient, on the lower and on the upper triangles, of a grid function with a zero edge."""
    row = casadi.MX(1, inner.size2() + 2)
    column = casadi.MX(inner.size1(), 1)
    v = casadi.densify(casadi.vertcat(row, casadi.horzcat(column, inner, column), row))
    by_x = ((v[1:, :] - v[:-1, :]) / hx) ** 2
    by_y = ((v[:, 1:] - v[:, :-1]) / hy) ** 2
    return by_x[:, :-1] + by_y[:-1, :], by_x[:, 1:] + by_y[1:, :]


# Parameter estimation, by collocation on n intervals


def gasoil(n: int) -> Problem:
    """Fit the rates at which gas oil cracks."""

    def rates(u: list[Any], p: Any) -> list[Any]:
        return [-(p[0] + p[2]) * u[0] ** 2, p[0] * u[0] ** 2 - p[1] * u[1]]

    return _estimation("gasoil", n, rates, parameters=3, points=4, initial=[1, 0])


def marine(n: int) -> Problem:
    """Fit the rates of mortality and of growth in the eight stages of a marine species."""

    def rates(u: list[Any], p: Any) -> list[Any]:
        growing = [p[8 + stage] * u[stage] for stage in range(7)]
        arriving = [0, *growing]
        leaving = [*growing, 0]
        return [arriving[stage] - leaving[stage] - p[stage] * u[stage] for stage in range(8)]

    return _estimation("marine", n, rates, parameters=15, points=2, initial=None)


def pinene(n: int) -> Problem:
    """Fit the rates at which α-pinene isomerises."""

    def rates(u: list[Any], p: Any) -> list[Any]:
        return [
            -(p[0] + p[1]) * u[0],
            p[0] * u[0],
            p[1] * u[0] - (p[2] + p[3]) * u[2] + p[4] * u[4],
            p[2] * u[2],
            p[3] * u[2] - p[4] * u[4],
        ]

    return _estimation("pinene", n, rates, parameters=5, points=3, initial=[100, 0, 0, 0, 0])


def _estimation(
    name: str,
    n: int,
    rates: Callable[[list[Any], Any], list[Any]],
    *,
    parameters: int,
    points: int,
    initial: list[float] | None,
) -> Problem:
    """Fit the parameters p of u′ = rates(u, p) to measurements, with so many Gauss points in each interval."""
    measurements = yaml.safe_load(Path(__file__).with_name("measurements.yaml").read_text(encoding="utf-8"))
    table = np.array(measurements[name])
    times = table[:, 0]
    data = table[:, 1:]
    h = times[-1] / n
    intervals = np.minimum(n - 1, np.floor(times / h).astype(int))
    start = data[np.searchsorted(intervals, np.arange(n))]
    if initial is not None:
        start[: intervals[0] + 1] = initial

    # In each interval, a state is its value v at the beginning plus a polynomial with the coefficients w.
    model = Model()
    p = model.variables(np.zeros(parameters), lower=0)
    v = model.variables(start, first=initial)
    w = [model.variables(np.zeros((n, points))) for _ in data.T]
    roots, _ = np.polynomial.legendre.leggauss(points)
    gauss = (roots + 1) / 2

    def basis(places: Vector, derivative: int = 0) -> Vector:
        powers = np.arange(1, points + 1) - derivative
        return np.array([places**power / math.factorial(power) for power in powers])

    states = [casadi.repmat(v[:, s], 1, points) + w[s] @ (h * basis(gauss)) for s in range(len(w))]
    rows = intervals.tolist()
    squares = 0
    for s, rate in enumerate(rates(states, p)):
        model.constrain(v[:-1, s] + w[s][:-1, :] @ (h * basis(np.ones(1))) - v[1:, s])
        model.constrain(w[s] @ basis(gauss, derivative=1) - rate)
        predicted = v[rows, s] + casadi.sum2(w[s][rows, :] * (h * basis(times / h - intervals).T))
        squares += casadi.sumsqr(predicted - data[:, s])
    return model.problem(squares)
