"""Credibility: exact Bayesian, Bühlmann–Straub, hierarchical and by regression."""

from .conjugate import Posterior, beta_binomial, experience_factor, gamma_poisson, normal_normal
from .empirical import buhlmann_straub, hierarchical
from .groups import Credibility
from .regression import hachemeister

__all__ = [
    "Credibility",
    "Posterior",
    "beta_binomial",
    "buhlmann_straub",
    "experience_factor",
    "gamma_poisson",
    "hachemeister",
    "hierarchical",
    "normal_normal",
]
