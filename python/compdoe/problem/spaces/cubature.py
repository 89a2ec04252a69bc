"""Rules of integration with positive weights, on a line, on simplices and on a large cube."""

import itertools
import math
from functools import cache

import numpy as np

from ...criteria.arrays import Array, transposed

#: Polynomials that generate the fields of 2⁶ to 2⁸ elements, as bits.
_FIELDS = {6: 0b1000011, 7: 0b10000011, 8: 0b100011101}
#: The dimensions that `large_cube` serves.
LARGE_CUBES = range(11, 86)
#: The most moments that weights are fitted to: those of degree 4 in up to 9 dimensions.
_MOST_MOMENTS = 715
#: The nodes whose monomials are held at once.
_BLOCK = 4096


@cache
def gauss(count: int, power: int = 0) -> tuple[Array, Array]:
    """Gauss's nodes on (0, 1) for a density proportional to t^power, and weights that sum to 1."""
    k = np.arange(1.0, count)
    twice = 2 * k + power
    diagonal = np.append(power / (power + 2), power**2 / (twice * (twice + 2)))
    beside = 2 * k * (k + power) / (twice * np.sqrt(twice**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def sobol(count: int, dimension: int) -> Array:
    """At least so many of Sobol's points, a power of 2, each in the middle of its cell.

    They are scrambled here, since SciPy's way could change and stored designs depend on it.
    """
    power = math.ceil(math.log2(count))
    if dimension < 2:
        return np.asarray((np.arange(1 << power)[:, None] + np.full(dimension, 0.5)) / (1 << power))
    from scipy.stats import qmc

    cells = qmc.Sobol(dimension, scramble=False).random_base2(power) * (1 << power)
    order, bits = np.zeros((1, dimension), dtype=np.intp), np.random.PCG64(0)
    for _ in range(power):
        flips = (bits.random_raw(order.shape) % 2).astype(np.intp)
        order = np.stack([2 * order + flips, 2 * order + 1 - flips], axis=1).reshape(-1, dimension)
    return (np.take_along_axis(order, cells.astype(np.intp), axis=0) + 0.5) / (1 << power)


def on_sphere(count: int, dimension: int) -> Array:
    """About so many evenly spread directions, in opposite pairs."""
    if dimension == 1:
        return np.array([[1.0], [-1.0]])
    from scipy.special import betaincinv

    points = sobol(count // 2, dimension - 1)
    half = np.column_stack([np.cos(np.pi * points[:, 0]), np.sin(np.pi * points[:, 0])])
    for at, shares in enumerate(points.T[1:], 2):
        height = 2 * betaincinv(at / 2, at / 2, shares)[:, None] - 1
        half = np.hstack([half * np.sqrt(1 - height**2), height])
    return np.vstack([half, -half])


def volumes(simplices: Array) -> Array:
    """The volume of each of (m, k + 1, d) simplices, in its own dimension."""
    edges = transposed(simplices[:, 1:] - simplices[:, :1])
    if not edges.shape[-1]:
        return np.ones(len(edges))
    heights = np.linalg.svd(edges, compute_uv=False)
    return np.asarray(heights.prod(axis=1) / math.factorial(edges.shape[-1]))


def on_simplices(simplices: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights that are exact to degree 2·count − 1. A simplex is a cone on a cone."""
    shares, weights = np.ones((1, 1)), np.ones(1)
    for power in range(simplices.shape[1] - 1):
        t, more = gauss(count, power)
        base = (t[:, None, None] * shares).reshape(-1, power + 1)
        shares = np.column_stack([base, np.repeat(1 - t, len(shares))])
        weights = np.outer(more, weights).ravel()
    nodes = (shares @ simplices).reshape(-1, simplices.shape[-1])
    return nodes, np.outer(volumes(simplices), weights).ravel()


def _signed_rule(dimension: int) -> tuple[Array, Array]:
    """Grundmann and Möller's rule of degree 5, as shares of the vertices. It has few nodes."""
    shares, weights, corners = [], [], range(dimension + 1)
    for level in range(3):
        parts = dimension + 5 - 2 * level
        weight = (-1) ** level * parts**5 / math.factorial(level) / math.factorial(parts + level)
        for chosen in itertools.combinations_with_replacement(corners, 2 - level):
            shares.append([(2 * chosen.count(corner) + 1) / parts for corner in corners])
            weights.append(weight)
    return np.array(shares), np.array(weights) / sum(weights)


def fitted_on_simplices(simplices: Array, count: int) -> tuple[Array, Array]:
    """Sobol's points, with weights made exact to degree 4, or in many dimensions to 2."""
    dimension, sizes = simplices.shape[1] - 1, volumes(simplices)
    points = sobol(count, dimension + 1)
    owners, left = np.searchsorted(np.cumsum(sizes), points[:, 0] * sizes.sum()), np.ones(count)
    nodes = np.zeros((count, simplices.shape[-1]))
    for at, shares in enumerate([*points.T[1:], np.zeros(count)]):
        taken = left * (1 - shares ** (1 / max(dimension - at, 1)))
        nodes, left = nodes + taken[:, None] * simplices[owners, at], left - taken
    centre = nodes.mean(axis=0)
    _, lengths, axes = np.linalg.svd((nodes - centre) / math.sqrt(count), full_matrices=False)
    degree = 4 if math.comb(dimension + 4, 4) <= _MOST_MOMENTS else 2
    halves, wholes = (
        list(itertools.combinations_with_replacement(range(dimension + 1), k))
        for k in (degree // 2, degree)
    )
    first = [halves.index(whole[: degree // 2]) for whole in wholes]
    second = [halves.index(whole[degree // 2 :]) for whole in wholes]

    def roots(rows: Array) -> Array:
        """The monomials of half the degree, a row each, in coordinates of even spread."""
        even = axes[:dimension] @ (rows - centre).T / lengths[:dimension, None]
        return np.asarray(np.vstack([np.ones(len(rows)), even])[np.array(halves)].prod(axis=1))

    exact = np.zeros((len(halves), len(halves)))
    for shares, weight in zip(*_signed_rule(dimension), strict=True):
        found = roots(shares @ simplices)
        exact += weight * (found * sizes) @ found.T
    found, weights = roots(nodes), np.full(count, sizes.sum() / count)
    blocks = (x[first] * x[second] for x in np.array_split(found, count // _BLOCK, axis=1))
    inverse = np.linalg.inv(sum(block @ block.T for block in blocks))
    # The least change that gives the moments; again, if it would have made a weight negative.
    for _ in range(20):
        change = np.zeros_like(exact)
        change[first, second] = inverse @ (exact - (found * weights) @ found.T)[first, second]
        weights = weights + ((change @ found) * found).sum(axis=0)
        if weights.min() >= 0:
            break
        weights = weights.clip(0)
    return nodes[weights > 0], weights[weights > 0]


def _cubed(element: int, bits: int) -> int:
    result = element
    for _ in range(2):
        product = 0
        for bit in reversed(range(bits)):
            product <<= 1
            product ^= _FIELDS[bits] * (product >> bits) ^ result * (element >> bit & 1)
        result = product
    return result


def large_cube(dimension: int) -> Array:
    """Equally weighted nodes in a cube of side 1, exact to degree 5: 32,768 in 40 dimensions.

    Each coordinate is a sum of a few terms with signs. The first choose one of some equal parts of
    the side, and the last two one of Chebyshev's four nodes in it. The signs come from a BCH code,
    so that any five of them are independent.
    """
    bits = (3 * dimension).bit_length()
    terms = ((1 << bits) - 1) // dimension
    inner, outer = np.sqrt(1 / 3 + np.array([-1, 1]) * math.sqrt(4 / 45))
    halves = 0.5 ** np.arange(terms - 1)
    sizes = np.append(halves[1:], halves[-1] * np.array([outer + inner, outer - inner]) / 2)
    parity = np.ones(1)
    for _ in range(2 * bits):
        parity = np.append(parity, -parity)
    numbers, half = np.arange(len(parity)), np.zeros((dimension, len(parity)))
    for at in range(dimension * terms):
        column = (at + 1) << bits | _cubed(at + 1, bits)
        half[at // terms] += sizes[at % terms] * parity[numbers & column]
    return (1 + np.vstack([half.T, -half.T])) / 2
