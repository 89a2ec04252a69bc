import pickle
import re
from pathlib import Path

import compdoe as cd
import pytest

ROOT = Path(__file__).parents[1]


def test_a_warning_carries_its_code_and_points_at_the_caller():
    with pytest.warns(cd.DesignWarning) as caught:
        cd.optimal_design("~ a", {"a": (0, 1), "b": (0, 1)}, control={"time_limit": 1e-9})
    assert caught[0].message.code == "unused_factor"
    assert caught[0].filename == __file__
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "unused_factor"


def test_the_reference_lists_just_the_codes_that_either_language_gives():
    sources = [*(ROOT / "python").rglob("*.py"), *(ROOT / "r-wrapper" / "R").glob("*.R")]
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    given = set(re.findall(r'\bwarn(?:_compdoe)?\(\s*"(\w+)",', text))
    table = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").split("| the doubt |")[1]
    cells = [row.split("|")[1] for row in table.split("\n\n")[0].splitlines()[2:]]
    assert given == set(re.findall(r"`(\w+)`", "".join(cells)))
