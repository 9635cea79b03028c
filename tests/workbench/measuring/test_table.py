"""Sorting, filtering and copying a table."""

import math

import numpy as np
import pandas as pd
import pytest

from napari_fuzzyseg._workbench.measuring import Table, clipboard_text


@pytest.fixture
def table():
    columns = {
        "object": [1, 2, 3, 4],
        "area": [30.0, np.nan, 9.0, 100.0],
        "region": ["b", "=1+1", "b", "tab\there"],
        "edge": [True, False, False, True],
    }
    return Table(pd.DataFrame(columns))


def shown(table):
    return table.as_shown()["object"].tolist()


def test_numbers_sort_as_numbers_and_empty_cells_come_last(table):
    table.sort("area")
    assert shown(table) == [3, 1, 4, 2]
    table.sort("area", descending=True)
    assert shown(table) == [4, 1, 3, 2]
    assert [table.text(row, "area") for row in range(4)] == ["100", "30", "9", ""]
    table.sort("region")
    assert shown(table) == [2, 1, 3, 4]


def test_filters_add_up_and_keep_the_order(table):
    table.sort("area", descending=True)
    table.limit("area", 9, 30)
    assert shown(table) == [1, 3]
    table.limit("edge", -math.inf, 0.5)
    assert shown(table) == [3]
    assert table.describe_limits() == "area from 9 to 30; edge: no"
    assert (table.find("object", 3), table.find("object", 1)) == (0, None)
    table.limit("area", -math.inf, math.inf)
    assert shown(table) == [3, 2]
    with pytest.raises(ValueError, match="Swap"):
        table.limit("area", 5, 1)
    table.clear_limits()
    assert len(table) == 4


def test_a_histogram_counts_all_rows_and_those_that_pass(table):
    table.limit("area", 20, math.inf)
    area, region = table.histogram("area"), table.histogram("region")
    assert (area.counts.sum(), area.kept.sum(), area.edges[0], area.edges[-1]) == (3, 2, 9, 100)
    assert region.names == ["=1+1", "b", "tab\there"]
    assert (region.counts.tolist(), region.kept.tolist()) == ([1, 2, 1], [0, 1, 1])


@pytest.mark.parametrize("values", [[], [np.nan], [0.25], [1e17, 1e17], [0.3, 0.1 + 0.2], [np.inf]])
def test_a_column_without_spread_has_a_histogram(values):
    histogram = Table(pd.DataFrame({"a": np.array(values, float)})).histogram("a")
    assert histogram.counts.sum() == np.isfinite(values).sum()
    assert (np.diff(histogram.edges) > 0).all()


def test_copied_text_is_no_formula_and_keeps_its_cells(table):
    assert clipboard_text(table.as_shown()).splitlines()[2:] == [
        "2\t\t'=1+1\tFalse",
        "3\t9.0\tb\tFalse",
        '4\t100.0\t"tab\there"\tTrue',
    ]
