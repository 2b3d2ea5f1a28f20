"""Generalised linear models, fitted on integer codes without a design matrix."""

from .frames import fit
from .model import Model

__all__ = ["Model", "fit"]
