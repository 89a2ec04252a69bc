"""The command's options, and how their text becomes values."""

from __future__ import annotations

import argparse
from importlib import metadata
from typing import Any

from ...problem import discrete
from ..sheets.numerals import read_numeral

_EXAMPLES = """\
examples:
  compdoe "~ x + I(x^2)" --factor x=-1:1 --criteria DE
  compdoe "y ~ e0 + emax*dose/(ed50 + dose)" --factor dose=0:150 \\
      --theta e0=0,emax=1,ed50=25 --criteria DA --runs 24 --report plan.html
  compdoe "~ temp * time" --candidates stock.xlsx --runs 12 --shuffle --output runs.csv

exit status:
  0 done; 1 no design could be made or written; 2 the options are wrong;
  3 a design was given, but it is not proven optimal
"""
#: The options that go to ``read_runs`` and to ``design_space`` under their own names.
READING = (
    "sheet",
    "skip",
    "separator",
    "decimal",
    "encoding",
    "text",
    "numeric",
    "columns",
    "range",
)
SPACE = ("grid", "where", "mixture", "max_weight", "cost")


def _items(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty item; check its commas")
    return items


def _number(text: str) -> float:
    value = read_numeral(text.strip(), ".") if "," not in text else None
    if value is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 12.5")
    return value


def _numbers(text: str) -> list[float] | dict[str, float]:
    """Numbers in order, or by name."""
    if "=" not in text:
        return [_number(item) for item in _items(text)]
    pairs = [item.rpartition("=") for item in _items(text)]
    named = {name.strip(): _number(value) for name, _, value in pairs}
    if "" in named or len(named) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} must name each value once, as in a=1,b=2.5")
    return named


def _step(text: str) -> list[tuple[str, float]]:
    sizes = _numbers(text)
    if not isinstance(sizes, dict):
        raise argparse.ArgumentTypeError(f"{text!r} must name its factor, as in temp=5")
    return list(sizes.items())


def _factor(text: str) -> tuple[str, Any]:
    name, _, values = (part.strip() for part in text.partition("="))
    if not name or ("," not in values and values.count(":") != 1):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be an interval, as in dose=0:150, or levels, as in dose=0,10,100"
        )
    if "," not in values:
        return name, tuple(map(_number, values.split(":")))
    levels = _items(values)
    numbers = [read_numeral(level, ".") for level in levels]
    if None not in numbers:
        return name, discrete(*numbers)
    if any(number is not None for number in numbers):
        raise argparse.ArgumentTypeError(
            f"{text!r} mixes numbers and labels; give only numbers, with decimal points, or only "
            "labels, such as placebo,dose10"
        )
    return name, levels


def _number_or_text(text: str) -> float | str:
    return text if read_numeral(text, ".") is None else _number(text)


def _version() -> str:
    try:
        return metadata.version("compdoe")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def make_parser() -> argparse.ArgumentParser:
    """The parser. An option that is left out is None, so that defaults live in the functions."""
    parser = argparse.ArgumentParser(
        prog="compdoe",
        usage="compdoe FORMULA (--factor NAME=VALUES ... | --candidates FILE) [options]",
        description="Plan an experiment that serves several goals at once, with a proof of how\n"
        "close to optimal it is.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"compdoe {_version()}")
    _model(parser.add_argument_group("the model").add_argument)
    _space(parser.add_argument_group("where runs can be made"))
    _goals(parser.add_argument_group("the goals").add_argument)
    _output(parser.add_argument_group("the result").add_argument)
    _reading(parser.add_argument_group("reading files (found unaided where possible)").add_argument)
    _solving(parser.add_argument_group("solving").add_argument)
    return parser


def _model(add: Any) -> None:
    add("formula", metavar="FORMULA", help='in R\'s spelling, such as "~ x + I(x^2)"')
    add("--theta", type=_numbers, metavar="VALUES", help="guessed parameters: e0=0,ed50=25")
    add("--family", help="gaussian (default), binomial, poisson, gamma, tweedie(1.5) and so on")
    add("--link", help="such as probit; by default, the family's usual link")


def _space(group: Any) -> None:
    add, either = group.add_argument, group.add_mutually_exclusive_group(required=True).add_argument
    either(
        "--factor",
        type=_factor,
        action="append",
        metavar="NAME=VALUES",
        help="once for each factor: an interval, x=-1:1; levels, x=0,10,100; or labels, arm=A,B",
    )
    either("--candidates", metavar="FILE", help="a CSV, TSV or xlsx file with a row a candidate")
    add("--grid", type=int, metavar="N", help="keep to N points along each interval")
    add(
        "--step",
        type=_step,
        action="extend",
        metavar="NAME=SIZE",
        help="the steps in which an interval can be set, from its lower end: temp=5",
    )
    add("--where", action="append", metavar="RULE", help='a constraint, such as "x + z <= 1"')
    add("--mixture", type=_items, metavar="NAMES", help="the factors that sum to 1: a,b,c")
    add("--max-weight", type=_number_or_text, metavar="SHARE", help="most for any one candidate")
    add("--cost", metavar="FORMULA", help="of a run: a formula in the factors, or a column")
    add("--existing", metavar="FILE", help="runs already made; --runs is then how many to add")


def _goals(add: Any) -> None:
    add("--criteria", type=_items, default=["D"], help="such as DE, DAEK or D,I (default: D)")
    add("--combine", metavar="MEAN", help="geometric (default), arithmetic, harmonic or maximin")
    add("--importance", type=_numbers, metavar="VALUES", help="of the criteria: 2,1 or D=2,E=1")
    add("--at-least", type=_numbers, metavar="FLOORS", help="floors on efficiency: D=0.9")


def _output(add: Any) -> None:
    add("--runs", type=int, metavar="N", help="round the design to this many runs")
    add("--shuffle", action="store_true", help="give a row a run, in random order (needs --runs)")
    add("--seed", type=int, metavar="N", help="makes that order repeatable")
    add("--format", choices=["table", "csv", "json"], help="of standard output (default: table)")
    add("--output", metavar="FILE", help="also write the table to .csv, .tsv or .xlsx")
    add("--report", metavar="FILE", help="also write a report to .html or .docx")
    add("--title", help="of the report")
    add("--save", metavar="FILE", help="also save the design as JSON, for load_design()")


def _reading(add: Any) -> None:
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--skip", type=int, metavar="N", help="lines above the column names")
    add("--separator", metavar="CHARACTER", help="between the fields")
    add("--decimal", metavar="MARK", help='"." or ","')
    add("--encoding", help="such as cp1252")
    add("--text", type=_items, metavar="NAMES", help="columns to keep as labels")
    add("--numeric", type=_items, metavar="NAMES", help="columns to read as numbers")
    add("--columns", type=_items, metavar="NAMES", help="the only columns to read")
    add("--range", metavar="CELLS", help="the only cells to read, such as B3:F20")


def _solving(add: Any) -> None:
    add(
        "--refine",
        action=argparse.BooleanOptionalAction,
        help="search the whole region to --tol, not just to 0.1%%; or keep to the grid",
    )
    add("--method", help="auto (default), sdp or bilevel")
    add("--solver", help="for sdp and bilevel: clarabel (default), scs, mosek or ecos")
    add("--tol", type=_number, help="the gap that counts as optimal (default: 1e-6)")
    add("--time-limit", type=_number, metavar="SECONDS", help="then give the best design so far")
