"""The tariff as a workbook: its rate tables, and a calculator of live formulas."""

from typing import IO

import xlsxwriter

from ..tariff.rating import Rating
from .calculator_sheet import write_calculator
from .premium_formulas import calculator_columns
from .rate_sheets import RulesSheet, Sheet, write_premium, write_tariff


def write_workbook(file: IO[bytes], rating: Rating, version: str) -> None:
    book = xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True})
    calculator = Sheet(book, "Calculator")
    tariff = write_tariff(Sheet(book, "Tariff"), rating)
    step_cells = write_premium(Sheet(book, "Premium"), rating)
    rules = RulesSheet(Sheet(book, "Rules"))
    columns = calculator_columns(rating, tariff, step_cells, rules)
    write_calculator(calculator, columns, version, rating.effective)
    book.close()
