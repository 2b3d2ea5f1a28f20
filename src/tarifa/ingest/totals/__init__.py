"""Telling totals and subtotals from policies and claims. Read as data, they would double the book."""
