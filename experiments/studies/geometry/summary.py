"""A geometry study's tables, and the methods that its report ends with."""

from collections.abc import Iterator, Mapping

import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.engine.protocol import Summary
from experiments.estimators import mesh_floor
from experiments.reports.names import in_sentence
from experiments.reports.wording import listed
from experiments.studies.geometry import between_patients, effects, within_hearts
from experiments.studies.geometry.charts import main_chart
from experiments.studies.geometry.featured import Featured
from experiments.studies.geometry.findings import findings
from experiments.studies.geometry.flips import flip_table
from experiments.studies.geometry.measured import Measured
from experiments.studies.geometry.sections import sections
from experiments.studies.geometry.settings import GeometrySettings

_BOX = "with independent uniform factors, whose ranges were narrowed until the heart fitted at every corner."
_METHODS = {
    "shapley": "Shapley effects (Song and others, 2016) of {joint} were estimated over the population's geometries "
    "that fit the heart, with the correlations of Curtin (2018); a factor that the population lacks was uniform over "
    "its range. Each of {s.hearts:,} drawn hearts was solved in {s.heart_geometries:,} geometries, and up to "
    "{s.other_pattern_hearts:,} of them in the patterns after the first. A Gaussian-process "
    "emulator, with one part shared by all hearts and one for each, was tested on geometries that it had not seen, and "
    "its error is a share of its own. Shares are means over the hearts. Their intervals cover the emulator, the choice "
    "of hearts and the sample of the population.",
    "patients": "Each of {s.patients:,} drawn patients was measured in {s.geometries} geometries: the patient's own, "
    "and the chests and poses of others. Geometry's share is the variance within hearts over the total, by a one-way "
    "analysis of variance with intervals from resampling the patients. It takes the chest as independent of the heart "
    "in it, and depends on how much the simulated hearts differ.",
    "sweep": "In sweeps, one factor of the base case moved at a time, and a least-squares slope was fitted to the "
    "values that fitted the chest.",
    "grid": "A grid took every combination of the joint factors' levels that fitted the chest.",
    "poses": "The base case's heart was put in {s.poses:,} poses from the distribution of Curtin (2018), centred on "
    "its own; roll and height were assumed, and poses that did not fit were left out.",
    "morris": f"Elementary effects (Morris, 1991) were taken on a grid of four levels, {_BOX}",
    "sobol": f"Sobol indices were estimated as in Saltelli and others (2010), {_BOX}",
}
_STORED = (
    "Real patients' variances are those of PTB-XL (Wagner and others, 2020), LUDB (Kalyakulina and others, 2020) and "
    "the PhysioNet Challenge 2020 (Perez Alday and others, 2020), measured by the same analysis."
)


def summarise(study: GeometrySettings, results: pd.DataFrame) -> Summary:
    measured = Measured(study, results)
    # The matrices are small, and the last digits must not depend on the number of cores.
    with threadpool_limits(1):
        tables = _tables(measured)
    featured = Featured(measured, tables)
    figure = main_chart(featured)
    methods = [" ".join(_methods(study, tables)), mesh_floor.METHOD]
    return Summary(findings(featured), list(sections(featured, figure)), tables, methods, figure=figure)


def _tables(measured: Measured) -> dict[str, pd.DataFrame]:
    tables = {
        **within_hearts.shapley_tables(measured),
        "spread": within_hearts.spread_table(measured),
        "real_patients": within_hearts.real_table(measured),
        **within_hearts.correction_tables(measured),
        "effects": effects.sweep_table(measured),
        "poses": effects.spread_table(measured, "poses"),
        "grid": effects.spread_table(measured, "grid"),
        "sobol": effects.sobol_table(measured),
        "morris": effects.morris_table(measured),
        "flips": flip_table(measured),
        "floor": effects.floor_table(measured),
    }
    tables["nguyen"] = effects.beside_nguyen(measured, tables["poses"])
    if "patients" in measured.heart_designs:
        variance, truth = between_patients.variance_table(measured), between_patients.truth_table(measured)
        tables |= {"variance": variance, "truth": truth, "ranking": between_patients.ranking(measured, variance, truth)}
    return {name: table for name, table in tables.items() if len(table)}


def _methods(study: GeometrySettings, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    case = "one noise-free beat" if study.recording == "clean" else "a noisy recording"
    yield f"Each case was {case}, measured with the analysis method “{study.method}”."
    yield "When chest depth or width varied, the heart kept its distance from the spine and from the midline."
    joint = listed(in_sentence(factor.key) for factor in study.joint)
    yield from (text.format(s=study, joint=joint) for design, text in _METHODS.items() if design in study.designs)
    if "real_patients" in tables:
        yield "Real patients' variances are those of the user's table." if study.real_patients_file else _STORED
    if "corrections" in tables:
        yield (
            "Corrections are linear in the known factors, taken as measured without error, and apply to the logarithm "
            "of a metric that is always positive. Each heart was corrected by a formula fitted to the others."
        )
