"""Corpora: any number of simulated recordings with their truth, from one design."""

from experiments.corpus.design import Design, read_design
from experiments.corpus.store import read_index
from experiments.corpus.writing import write_corpus

__all__ = ["Design", "read_design", "read_index", "write_corpus"]
