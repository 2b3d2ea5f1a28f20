"""The pricing spec as typed models."""
