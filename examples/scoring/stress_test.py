"""Did a change make a detector better, and where does it break? python stress_test.py"""

import detectors

from experiments.corpus import Design, write_corpus
from experiments.scoring import compare_scores, score_corpus

stress = {"noise.motion_mv": [0.0, 0.1, 0.2, 0.4, 0.8]}
write_corpus(Design(cases=50, case={"duration_s": 10, "rhythm.pvc_burden": 0.1}, vary=stress), "motion", progress=True)
before, after = (score_corpus("motion", detect, record="ecg12") for detect in (detectors.before, detectors.after))
comparison = compare_scores(before, after)
print(comparison.round(2).to_string(index=False))
print(after.limits.query("stress == 'noise.motion_mv'").round(2).to_string(index=False))
