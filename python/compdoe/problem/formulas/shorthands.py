"""The response surfaces that AlgDesign writes as quad(), cubic() and cubicS(), written out."""

import itertools
from collections.abc import Collection, Sequence

from .parser import parse
from .tree import Node, spell_name

#: The order of each one's interactions.
SHORTHANDS = {"quad": 2, "cubic": 3, "cubicS": 3}


def _arguments(call: Node, factors: Sequence[str]) -> list[str]:
    found: list[str] = []
    for child in call.children:
        if child.kind == "name" and child.value == ".":
            found += map(spell_name, factors)
        elif child.kind in ("name", "call") and not any(call.keywords):
            found.append(child.spelling())
        else:
            found = []
            break
    if not found:
        name = call.value
        raise call.error(f"{name}() lists its factors, as in {name}(a, b), or {name}(.) for all")
    return list(dict.fromkeys(found))


def written_out(call: Node, factors: Sequence[str], categories: Collection[str]) -> str:
    """The terms that a shorthand stands for. A dot is all the `factors`; a category has no powers.

    Examples
    --------
    >>> written_out(parse("quad(.)").right, ["a", "b", "g"], ["g"])
    '(a + b + g)^2 + I(a^2) + I(b^2)'
    """
    order, names = SHORTHANDS[call.value], _arguments(call, factors)
    labelled = {spell_name(name) for name in categories}
    coded = ("factor(", "as.factor(", "ordered(", "relevel(", "C(")
    numbers = [name for name in names if name not in labelled and not name.startswith(coded)]
    if call.value == "cubicS":
        extra = [f"I({a} * {b} * ({a} - {b}))" for a, b in itertools.combinations(numbers, 2)]
    else:
        extra = [f"I({name}^{power})" for power in range(2, order + 1) for name in numbers]
    crossed = f"({' + '.join(names)})^{order}" if len(names) > 1 else names[0]
    return " + ".join([crossed, *extra])


def refuse_inner_dot(variable: Node, factors: Sequence[str]) -> None:
    """A dot lists terms, so inside a function it stands for nothing."""
    if (dot := variable.names().get(".")) is None or "." in factors:
        return
    text = variable.spelling()
    # Spelt again from the tree, so that the marks fall where the dots are.
    dots = [x.position for x in parse(text).right.walk() if (x.kind, x.value) == ("name", ".")]
    pieces = [text[i + 1 : j] for i, j in itertools.pairwise([-1, *sorted(dots), len(text)])]
    each = [spell_name(name).join(pieces) for name in factors[:3]] + ["..."] * (len(factors) > 3)
    raise dot.error(
        f"inside a function, . does not stand for the factors; write {' + '.join(each)}, "
        "or quad(.) for a full quadratic"
    )
