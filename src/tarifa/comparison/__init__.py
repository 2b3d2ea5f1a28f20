"""One tariff against another, or against the premiums charged."""
