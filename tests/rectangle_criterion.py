"""R-optimality: the least product of variances, and so the smallest box of confidence intervals."""

from typing import NamedTuple

import numpy as np
from compdoe.criteria import Concave, Kind, Term, register
from compdoe.criteria.kinds import stored_as
from compdoe.criteria.working import SmoothForm, by_point, gram_product


@stored_as("rectangle")
class RectangleDual(NamedTuple):
    factor: np.ndarray


class Rectangle(Concave):
    """φ = 1 / the geometric mean of the variances of K's columns, in one scenario."""

    def __init__(self, whitening, targets):
        super().__init__(whitening)
        self.targets, self.whitened = targets, whitening.whitened(targets)

    def on(self, listing):
        return Rectangle(listing.whitening(self.whitening), self.targets)

    def values(self, indices, shares):
        inverse = self.whitening.inverse(indices, shares)
        variances = ((inverse.root.swapaxes(-1, -2) @ self.whitened) ** 2).sum(axis=-2)
        return np.exp(-np.log(variances).mean(axis=-1)) * inverse.covers(self.whitened)

    def majorant(self, dual, coefficients):
        # For any b, 1/(kᵀM⁻k) ≤ bᵀMb/(bᵀk)²; and a geometric mean is at most the average.
        reach = (dual.factor * self.targets).sum(axis=1) ** 2
        scale = coefficients / (reach.size * np.exp(np.log(reach).mean()))
        return [Term(self.whitening.regressors, dual.factor * np.sqrt(scale))]

    def describe(self, dual):
        (term,) = self.majorant(dual, np.ones(1))
        return {"kind": "rectangle", "targets": self.targets, **term._asdict()}

    def restrict(self, working):
        return RectangleForm(working, self)


class RectangleForm(SmoothForm):
    def __init__(self, working, criterion):
        self.working, self.whitened = working, criterion.whitened
        self.information = working.information(criterion.whitening)

    def forward(self, x):
        reached = self.information.root[0].T @ self.whitened[0]
        lengths = np.linalg.norm(reached, axis=0)
        self.directions = (reached / lengths)[None]
        self.turned = self.information.rows @ self.directions
        self.pulls = by_point(self.turned[0].T ** 2, self.working.count)
        self.values = np.exp(-2 * np.log(lengths).mean(keepdims=True))
        self.jacobian = self.working.widen(self.values * self.pulls.mean(axis=0, keepdims=True))

    def curve(self, hessian):
        size, (count, points) = self.adjoint * self.values, self.pulls.shape
        bend = 2 * gram_product(self.information.rows, self.turned, points)
        mean = self.pulls.mean(axis=0)
        bend = (bend - self.pulls.T @ self.pulls) / count - np.outer(mean, mean)
        hessian[:points, :points] += size * bend

    def dual(self):
        return RectangleDual(self.information.in_user_units(self.directions))


def build(context):
    model, targets = context.whitening, context.targets()
    targets = np.eye(model.parameters)[None] if targets is None else targets[:1]
    return [Rectangle(model.select(s), targets) for s in range(model.scenarios)]


register(Kind("R", build, "keep the confidence intervals of {parameters} short", ("parameters",)))
