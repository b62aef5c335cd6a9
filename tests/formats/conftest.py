import logging

import pytest

import quayflow as qf


@pytest.fixture(autouse=True)
def _all_notices(caplog):
    caplog.set_level(logging.INFO, "quayflow")


@pytest.fixture
def saved(tmp_path):
    """`saved(text_or_bytes, name)` gives the path of a file with that content."""

    def save(content, name="input.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def jobs_of(saved):
    """The jobs that a job list with this content gives on xiamen."""
    return lambda content, **options: qf.read(saved(content), layout="xiamen", agvs=2, **options).jobs
