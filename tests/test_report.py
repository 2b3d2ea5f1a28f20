"""The report on books of every shape."""

import re

import pytest

from books import IN_ROW, in_row_book, price, write
from tarifa.report.page import pricing_report


def report(folder, spec, book):
    return pricing_report(price(write(folder, spec, policies=book), folder / "store"), None)


@pytest.mark.parametrize(
    "spec",
    [
        IN_ROW + "[frequency]",
        IN_ROW.replace('claim_amount = "cost"\n', "")
        + '[frequency]\nfactors = ["area"]\ncredibility = ["size"]\n[validation]',
        IN_ROW + '[pure_premium]\nfactors = ["size", "area", "noise"]\nselect = "lrt"\n[factors.size]\nnumeric = true',
    ],
)
def test_any_shape_of_model_gets_a_page_of_rounded_numbers(tmp_path, spec):
    text = re.sub(r"<style>.*</style>|<[^>]+>", " ", report(tmp_path, spec, in_row_book()), flags=re.DOTALL)
    assert "Provenance" in text and not re.search(r"\bnan\b|None\b(?! when)|\d\.\d{5}", text)


@pytest.mark.system
def test_size_does_not_grow_with_rows_or_levels(tmp_path):
    spec = IN_ROW + (
        '[frequency]\nfactors = ["area", "size", "cost_band"]\ncredibility = ["zip"]\n[factors.cost_band]\n'
        'column = "noise"'
    )
    sizes = []
    for rows in (20_000, 200_000):
        book = in_row_book(rows=rows).with_row_index("zip")
        sizes.append(len(report(tmp_path / str(rows), spec, book.with_columns(book["zip"] % (rows // 20)))))
    assert sizes[1] < 1.25 * sizes[0] < 1_000_000
