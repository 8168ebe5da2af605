import math

import pytest

from eeb_learn._vocabulary.phrases import measured


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-0.69576, 0.251, "-0.70 ± 0.25"),
        (1.2345678, 0.000123, "1.23457 ± 0.00012"),
        (1234.5, 56.7, "1234 ± 57"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (0.5, 0.0, "0.5 ± 0"),
        (0.5, math.inf, "0.5 ± inf"),
        (0.5, math.nan, "0.5 ± nan"),
    ],
)
def test_a_value_shows_the_digits_that_its_error_warrants(value, error, text):
    assert measured(value, error) == text
