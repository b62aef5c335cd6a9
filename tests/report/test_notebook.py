"""Pretty printers take a dataclass apart, field by field, unless they see that it has its own `repr`."""

import pprint

import pytest
from rich.pretty import pretty_repr

import quayflow as qf
from tests.report.plans import in_turn


def shown_by_ipython(value):
    formatters = pytest.importorskip("IPython.core.formatters", reason="IPython is not installed")
    return formatters.DisplayFormatter().format(value)[0]["text/plain"]


@pytest.mark.parametrize("printer", [shown_by_ipython, pprint.pformat, pretty_repr])
def test_a_notebook_shows_a_summary(printer):
    instance, plan = in_turn(qf.generate(200, 5))
    for value, fact in (
        (instance, "200 jobs, 5 AGVs"),
        (plan, "200 jobs on 5 AGVs"),
        (instance.layout, "34 nodes"),
    ):
        assert fact in printer(value)
        assert len(printer(value)) < 160
