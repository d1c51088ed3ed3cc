"""Score an algorithm against a corpus's truth, and compare two scores."""

from experiments.scoring.algorithms import Annotations
from experiments.scoring.comparison import compare_scores
from experiments.scoring.running import score_corpus
from experiments.scoring.score import Score, read_score

__all__ = ["Annotations", "Score", "compare_scores", "read_score", "score_corpus"]
