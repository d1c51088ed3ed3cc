"""Did a change make a detector better, and where does it break? python stress_test.py OUTPUT [CASES]"""

import sys
from pathlib import Path

from experiments.corpus import read_design, write_corpus
from experiments.scoring import compare_scores, score_corpus

here, output = Path(__file__).parent, Path(sys.argv[1])
design = read_design(here / "motion.toml", {"cases": int(sys.argv[2])} if sys.argv[2:] else {})
write_corpus(design, output / "corpus", progress=True)

scores = []
for version in ("before", "after"):
    score = score_corpus(output / "corpus", f"{here / 'detectors.py'}:{version}", record="ecg12")
    score.write(output / version)
    print(f"\n{version}\n{score.limits.to_string(index=False)}")
    scores.append(score)
print(compare_scores(*scores).to_string(index=False, float_format="%.2f"))
