"""The steps from a book to a tariff, each with its tables and checks."""
