"""Credibility: exact Bayesian, Bühlmann–Straub and hierarchical."""

from .conjugate import Posterior, beta_binomial, experience_factor, gamma_poisson, normal_normal
from .empirical import Credibility, buhlmann_straub, hierarchical

__all__ = [
    "Credibility",
    "Posterior",
    "beta_binomial",
    "buhlmann_straub",
    "experience_factor",
    "gamma_poisson",
    "hierarchical",
    "normal_normal",
]
