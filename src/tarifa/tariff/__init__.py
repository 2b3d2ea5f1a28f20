"""The tariff itself: what sets a price, quoting with it, and comparing two."""
