"""Generalised linear models, fitted on integer codes without a design matrix."""

from .frames import Model, fit

__all__ = ["Model", "fit"]
