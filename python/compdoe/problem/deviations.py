"""The argument `sigma`: one standard deviation, or one for each response."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..criteria import Whitening
from ..criteria.arrays import Array
from ..errors import DesignError
from .inputs import counted, hint, is_named, is_sequence, listed, named, positive
from .models.model import Model
from .models.spec import response_labels


def labels_of(model: Model) -> list[str]:
    """The name of each response: the left side of its formula, or else y1, y2 and so on."""
    if model.spec.texts:
        return response_labels(model.spec.texts)
    left, tilde, _ = model.text.partition("~")
    if tilde and left.strip() and model.responses == 1:
        return [left.strip()]
    return [f"y{k}" for k in range(1, model.responses + 1)]


def check_sigma(sigma: Any) -> float | list[float] | dict[str, float]:
    """One number, numbers in order, or numbers by name."""
    if is_named(sigma):
        return {name: positive(x, f"sigma[{name!r}]") for name, x in named(sigma, "sigma").items()}
    if not is_sequence(sigma):
        return positive(sigma, "sigma")
    values = [positive(x, "sigma") for x in sigma]
    return values[0] if len(values) == 1 else values


def deviations(sigma: Any, model: Model, others: Iterable[Model] = ()) -> Array:
    """The standard deviation of each response of a model. Names may also be those of `others`."""
    sigma, labels = check_sigma(sigma), labels_of(model)
    if isinstance(sigma, dict):
        labels = [label.strip("`") for label in labels]
        known = [*labels, *(label.strip("`") for other in others for label in labels_of(other))]
        strange = [name for name in sigma if name not in known]
        if strange or not set(labels) <= set(sigma):
            raise DesignError(
                f"sigma names {listed(sigma)}{hint(strange[0], known) if strange else ''}, but the "
                f"responses are {listed(dict.fromkeys(known))}; name each of them, or give plain "
                "numbers in order"
            )
        sigma = [sigma[label] for label in labels]
    if isinstance(sigma, list) and len(sigma) != len(labels):
        raise DesignError(
            f"sigma has {counted(len(sigma), 'value')}, but the model has "
            f"{counted(len(labels), 'response')}, {listed(labels)}; give one for each, or one "
            "for all"
        )
    return np.full(len(labels), sigma)


def scaled_whitening(model: Model, scales: Array) -> Whitening:
    """The model's whitening if each response's errors were so many times as large."""
    if (scales == 1).all():
        return model.whitening
    # The gradients are scaled before they are standardised, so that correlations stay as they are.
    rows = model.tabulate(
        model.points,
        lambda x: model.response.rows(x._replace(jacobian=x.jacobian / scales[:, None])),
    )
    return model.whitened(rows)
