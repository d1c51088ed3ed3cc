"""Write docs/patients.md and its figure: python -m benchmarks.patients [PATIENTS]"""

import sys
from pathlib import Path

import pandas as pd
from jinja2 import Template

from benchmarks.patients import bodies, comparisons
from benchmarks.patients.cohorts import SEED, simulated_table
from benchmarks.patients.features import real_table
from benchmarks.patients.gallery import draw_gallery
from benchmarks.tables import markdown

_HERE = Path(__file__).parent
_BODIES = 1000


def write_page(simulated: pd.DataFrame, real: pd.DataFrame, docs: Path) -> None:
    drawn = bodies.draw_bodies(_BODIES)
    tables = {
        "quartiles": comparisons.quartile_rows(simulated, real),
        "vectors": comparisons.vector_rows(simulated, real),
        "signs": comparisons.sign_rows(simulated, real),
        "population": comparisons.population_rows(simulated),
        "pacing": comparisons.pacing_rows(simulated),
        "classifier": comparisons.classifier_rows(simulated, real),
        "moments": bodies.moment_rows(drawn),
    }
    page = Template((_HERE / "page.md.j2").read_text(encoding="utf-8"), keep_trailing_newline=True).render(
        {name: markdown(rows) for name, rows in tables.items()},
        seed=SEED,
        patients=simulated["patient"].nunique(),
        records=real["class"].value_counts(),
        bodies=len(drawn),
        redrawn=sum(bool(body.rejected) for body in drawn),
        rejected=sum(len(body.rejected) for body in drawn),
        correlations=bodies.correlation_signs(drawn),
    )
    (docs / "patients.md").write_text(page, encoding="utf-8")
    draw_gallery(docs / "figures" / "patterns.png")


if __name__ == "__main__":
    real_records = real_table()
    write_page(simulated_table(int(sys.argv[1]) if sys.argv[1:] else 200), real_records, _HERE.parents[1] / "docs")
