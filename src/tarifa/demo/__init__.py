"""A seeded synthetic motor book whose true relativities are known."""
