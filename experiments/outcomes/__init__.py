"""Simulated CRT outcomes, and the study of how much geometry misleads the models that predict them."""

from experiments.outcomes.equation import Equation, NativeEquation, TruePatient

__all__ = ["Equation", "NativeEquation", "TruePatient"]
