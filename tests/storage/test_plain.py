import datetime
import json
import math

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError
from compdoe.storage.plain import Decoder, Encoder


@pytest.fixture(params=["file", "buffers"])
def there_and_back(request):
    def convert(value):
        buffers = [] if request.param == "buffers" else None
        text = json.dumps(Encoder(buffers).encode(value), allow_nan=False)
        return Decoder(buffers or ()).decode(json.loads(text))

    return convert


@pytest.mark.parametrize(
    "value",
    [None, True, 2**70, -math.inf, 0.1 + 0.2, "é\ud800", [1, [2.0]], {"$type": "spec"}, {1: "a"}],
)
def test_plain_values(there_and_back, value):
    assert repr(there_and_back(value)) == repr(value)


@pytest.mark.parametrize(
    "array",
    [
        np.array([np.nan, np.inf, -0.0, 5e-324]),
        np.asfortranarray(np.arange(30_000.0).reshape(100, 20, 15)),
        np.arange(20_000) - 2**31,
        np.arange(20_000) % 3 == 0,
        np.zeros((0, 3)),
    ],
)
def test_arrays(there_and_back, array):
    np.testing.assert_array_equal(there_and_back(array), array, strict=True)


def test_a_frame_keeps_its_values_and_categories(there_and_back):
    frame = pd.DataFrame(
        {
            "count": pd.array([1, None], dtype="Int64"),
            "flag": pd.array([None, True], dtype="boolean"),
            "size": pd.Categorical([None, "L"], ["S", "L"], ordered=True),
            "note": ["a", "b"],
            "day": [datetime.date(2024, 2, 29), None],
            "when": pd.to_datetime(["2024-03-31 01:30", None]).tz_localize("Europe/Berlin"),
            "wait": pd.to_timedelta([90, None], unit="s"),
        },
        index=["first", "second"],
    )
    pd.testing.assert_frame_equal(there_and_back(frame), frame, check_dtype=False)


def test_code_is_never_encoded():
    with pytest.raises(DesignError, match="cannot be stored"):
        Encoder().encode({"model": print})
