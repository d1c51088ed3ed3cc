"""Sutherland's experiment (2006): the RMS curve's QRS width against the total activation time."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import analysis
from analysis.borders import qrs_borders
from analysis.delineation import AverageBeat
from analysis.numerics import between, refined_peak, rms
from experiments.cases.cohort import patient
from experiments.cases.population import Population
from experiments.cases.subjects import make_subject
from experiments.engine.protocol import COARSE, Row, Study, Summary, Task, as_row, attempt, succeeded
from experiments.reports.names import is_own
from experiments.studies.activation_time.estimates import SETS, TABLE_2, TRUTH, estimate
from experiments.studies.activation_time.page import page
from forward.activation import Activation, activate, activate_ectopic
from forward.beat import simulate_beat
from forward.dyssynchrony import measure_dyssynchrony
from forward.electrograms import needle_lead_field, place_needles
from forward.leadfield import LeadField
from forward.leads import make_wiring
from forward.physiology import Site
from forward.sources import make_sources
from forward.subject import Subject

_START_MS, _END_MS, _ELECTRODES = -300, 800, 10
_ANTERIOR_DEG = {"lv": 110.0, "rv": 40.0}


class ActivationTime(Study):
    """Sutherland (2006): RMS-curvature QRS width against true total activation time, in needles and belt."""

    QUICK: ClassVar = {**COARSE, "hearts": 3}
    TASK_SUBJECTS: ClassVar = 3.5

    title: str = "QRS width and total activation time, after Sutherland and others (2006)"
    hearts: int = Field(20, ge=1, le=10_000)
    """How many to draw."""
    needles: int = Field(96, ge=2, le=500)
    """In each heart."""
    population: Population = Population(preset="healthy")
    """Whose hearts to draw."""

    def tasks(self) -> list[Task]:
        return [Task({"heart": index}) for index in range(self.hearts)]

    def run(self, task: Task) -> Iterator[Row]:
        case = patient(self.case, self.population, self.seed, task.columns["heart"])
        subject = make_subject(case)
        heart = subject.geometry.heart
        needles = place_needles(heart, self.needles, _ELECTRODES)
        field = needle_lead_field(heart, needles, case.conductivity.myocardium_s_m)
        for kind in TABLE_2:
            for ventricle in ("",) if kind == "atrial" else _ANTERIOR_DEG:
                columns = {"activation": kind, "paced_ventricle": ventricle}
                yield attempt(columns, self._measure, subject, field, _activation(subject, kind, ventricle))

    def _measure(self, subject: Subject, field: LeadField, activation: Activation) -> Row:
        heart, conductivity = subject.geometry.heart, subject.geometry.conductor.conductivity
        sources = make_sources(heart, activation, subject.repolarisation, conductivity)
        inside_mv = simulate_beat(field, sources).potentials_mv(_START_MS, _END_MS)
        row = {TRUTH: measure_dyssynchrony(heart, activation).total_activation_ms}
        for name, depths in SETS.items():
            signals_mv = inside_mv.reshape(self.needles, _ELECTRODES, -1)[:, depths].reshape(-1, inside_mv.shape[1])
            row[f"{name}_width_ms"], row[f"{name}_tat_ms"] = width_and_tat_ms(signals_mv)
        beat = simulate_beat(subject.geometry.lead_field, sources)
        leads, wiring = make_wiring(beat.electrodes)
        recording = analysis.Recording(wiring @ beat.potentials_mv(_START_MS, _END_MS), leads, 1000.0)
        return row | as_row(self.analysed(recording))

    def summarise(self, results: pd.DataFrame) -> Summary:
        rows = succeeded(results)
        own = [metric.name for metric in self.chosen_metrics if is_own(metric.name) and metric.unit == "ms"]
        return page(estimate(rows, own), rows)


def _activation(subject: Subject, kind: str, ventricle: str) -> Activation:
    heart, conduction = subject.geometry.heart, subject.conduction
    if kind == "atrial":
        return activate(heart, conduction)
    if kind.endswith("blocked"):
        # The layer is as slow as the muscle, and no bundle brings the front back into it.
        blocked = {name: f.model_copy(update={"blocked": True}) for name, f in conduction.fascicles.items()}
        conduction = conduction.model_copy(update={"retrograde_m_s": conduction.across_m_s, **blocked})
    place = {"rotational_deg": _ANTERIOR_DEG[ventricle], "transmural": float(kind.startswith("epi"))}
    return activate_ectopic(heart, conduction, Site.model_validate({"ventricle": ventricle} | place))


def width_and_tat_ms(signals_mv: np.ndarray) -> tuple[float, float]:
    """The registry's RMS width and the span of the steepest downstrokes, of one clean beat at 1 kHz."""
    fall = -np.gradient(signals_mv, axis=1)
    speed = rms(fall) ** 2
    onset_ms, offset_ms = qrs_borders(signals_mv, round(np.average(np.arange(len(speed)), weights=speed**2)))
    times_ms = refined_peak(fall, between(len(speed), onset_ms, offset_ms))[0]
    beats, average = (analysis.Beat(onset_ms, offset_ms),), AverageBeat(signals_mv, onset_ms, offset_ms, None)
    leads = analysis.Delineation(tuple(map(str, range(len(fall)))), signals_mv, 1000.0, beats, average)
    return analysis.METRICS["rms_qrs_width_ms"].compute(leads), float(np.ptp(times_ms))
