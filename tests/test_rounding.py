import math

import pytest

from quayflow.rounding import in_unit_of, kwh, number, percent, seconds


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (seconds(16420.000000001), "16420 s"),
        (seconds(80 / 3), "26.7 s"),
        (seconds(0.0123), "0.012 s"),
        (seconds(-1e-9), "0 s"),
        (kwh(27.712888889), "27.713 kWh"),
        (kwh(0.05), "0.05 kWh"),
        (kwh(1234567.8), "1234568 kWh"),
        (in_unit_of("cost", 100.004), "100"),
        (number(math.inf), "inf"),
        (number(math.nan), "nan"),
        (number(1.7e308), "1.7e+308"),
        (percent(2 / 13), "15.385%"),
        (percent(3e-6), "<0.001%"),
        (percent(1e-7), "0.000%"),
    ],
)
def test_figures_are_round(shown, expected):
    assert shown == expected


def test_two_figures_in_one_message_are_told_apart():
    assert (seconds(80 / 3, unlike=26.67), seconds(26.67, unlike=80 / 3)) == ("26.667 s", "26.67 s")
    assert seconds(26.000002, unlike=26) == "26.000002 s"
    assert seconds(80 / 3, unlike=30) == seconds(80 / 3, unlike=80 / 3) == "26.7 s"
