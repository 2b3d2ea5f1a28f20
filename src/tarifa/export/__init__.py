"""A version as a workbook, a query, CSV, JSON or its report."""
