"""Simulated CRT outcomes, and the study of how much geometry misleads the models that predict them."""
