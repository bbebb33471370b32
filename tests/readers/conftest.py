"""Fixtures that write a file and read it."""

import itertools

import pytest

from kmedian._readers import load


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file and return its path."""
    numbers = itertools.count()

    def write(content, name=None):
        path = tmp_path / (name or f"input{next(numbers)}")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def reading(write):
    return lambda content, **options: load(write(content), **options)


@pytest.fixture
def read(reading):
    return lambda content, **options: reading(content, **options).instance
