"""The simulated patients' ECGs beside the real records' and the published figures."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import recall_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.patients.features import AREA_VECTOR, COMPARED, HALF_AREAS

Rows = list[dict[str, str]]
_LAFB_SHARE = 5 / 9
"""Of the real complete RBBB records, so many are labelled LAFB as well."""


def trial(simulated: pd.DataFrame, preset: str, name: str) -> pd.DataFrame:
    return simulated[(simulated["preset"] == preset) & (simulated["trial"] == name)].set_index("patient")


def classes(simulated: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each real class's simulated counterpart."""
    alone, with_lafb = (trial(simulated, "crt", name) for name in ("rbbb", "rbbb-lafb"))
    split = round(_LAFB_SHARE * len(alone))
    return {
        "normal": trial(simulated, "healthy", "own"),
        "lbbb": trial(simulated, "crt", "lbbb"),
        "rbbb": pd.concat([with_lafb[:split], alone[split:]]),
    }


def quartile_rows(simulated: pd.DataFrame, real: pd.DataFrame) -> Rows:
    groups = [(name, name, ours) for name, ours in classes(simulated).items()]
    rows = []
    for label, name, ours in [*groups, ("rbbb, no LAFB", "rbbb", trial(simulated, "crt", "rbbb"))]:
        for metric in COMPARED:
            theirs = real.loc[real["class"] == name, metric]
            (a, median, b), (low, _, high) = (v.quantile([0.25, 0.5, 0.75]) for v in (ours[metric], theirs))
            row = {"class": label, "metric": f"`{metric}`", "simulated": _quartiles(ours[metric])}
            row |= {"real": _quartiles(theirs), "median within": _verdict(low <= median <= high)}
            spread = np.floor(100 * (b - a) / (high - low)) / 100
            rows.append(row | {"spread, of the real": _marked(f"{spread:.2f}", spread >= 0.5)})
    return rows


def vector_rows(simulated: pd.DataFrame, real: pd.DataFrame) -> Rows:
    rows = []
    for name in ("normal", "lbbb"):
        ours, theirs = (t[AREA_VECTOR].median() for t in (classes(simulated)[name], real[real["class"] == name]))
        angle_deg = np.degrees(np.arccos(ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs)))
        texts = [", ".join(str(round(value)) for value in vector) for vector in (ours, theirs)]
        angle = _marked(f"{angle_deg:.0f}°", angle_deg <= 25)
        rows.append({"class": name, "simulated": texts[0], "real": texts[1], "angle between": angle})
    return rows


def sign_rows(simulated: pd.DataFrame, real: pd.DataFrame) -> Rows:
    signs = {
        ("normal", "QRS of 80–105 ms"): lambda t: t["qrs_duration_ms"].between(80, 105),
        ("normal", "R-wave progression"): lambda t: t["r_progression"],
        ("normal", "septal q in I, V5 or V6"): lambda t: t["septal_q"],
        ("normal", "concordant T (QRS-T angle under 90°)"): lambda t: t["qrs_t_angle_deg"] < 90,
        ("lbbb", "Strauss's criteria, with the notch or slur"): lambda t: t["lbbb_strauss"],
        ("rbbb", "rSR′ in V1"): lambda t: t["rsr_in_v1"],
        ("rbbb", "S of 40 ms or more in I and V6"): lambda t: t["broad_s"],
        ("rbbb", "a late right-anterior region on the belt"): lambda t: t.get("late_right_front", np.nan),
    }
    ours = classes(simulated) | {"rbbb": trial(simulated, "crt", "rbbb")}
    return [
        {"class": name, "sign": sign, "simulated": _share(has(ours[name]))}
        | {"real": _share(has(real[real["class"] == name]))}
        for (name, sign), has in signs.items()
    ]


def population_rows(simulated: pd.DataFrame) -> Rows:
    published = {
        "QRS duration": ("own", "qrs_duration_ms", 152, 18),
        "native SDAT": ("own", "sdat_ms", 33.7, 8.0),
        "SDAT under biventricular pacing": ("own, paced", "sdat_ms", 27.8, 5.2),
    }
    rows = []
    for label, (name, metric, mean, sd) in published.items():
        ours = trial(simulated, "crt", name)[metric]
        gap = 100 * (ours.mean() / mean - 1)
        row = {"ms": label, "simulated": f"{ours.mean():.1f} ± {ours.std():.1f}", "Curtin": f"{mean} ± {sd}"}
        rows.append(row | {"means differ by": _marked(f"{gap:+.0f} %", abs(gap) <= 10)})
    return rows


def pacing_rows(simulated: pd.DataFrame) -> Rows:
    metrics = {"SDAT, ms": "sdat_ms", "QRS area, mV·ms": "qrs_area_mv_ms", "true SD of LV activation, ms": "lv_sd_ms"}
    rows = []
    for name in ("lbbb", "scar far from the lead", "scar under the lead"):
        native, paced = (trial(simulated, "crt", key) for key in (name, f"{name}, paced"))
        row = {"LBBB with": "their own scar, if any" if name == "lbbb" else name, "patients": str(len(native))}
        rows.append(row | {label: f"{native[m].mean():.1f} → {paced[m].mean():.1f}" for label, m in metrics.items()})
    return rows


def classifier_rows(simulated: pd.DataFrame, real: pd.DataFrame) -> Rows:
    """A logistic regression with its default settings. A real record that cannot be measured counts as missed."""
    columns = ["qrs_duration_ms", *HALF_AREAS]
    training = pd.concat(classes(simulated), names=["class"]).reset_index().dropna(subset=columns)
    model = make_pipeline(StandardScaler(), LogisticRegression()).fit(training[columns], training["class"])
    named = np.where(real[columns].notna().all(axis=1), model.predict(real[columns].fillna(0)), "")
    right = (real["class"] == named).groupby(real["class"])
    balanced = recall_score(real["class"], named, labels=model.classes_, average="macro")
    row = {name: f"{right.sum()[name]} of {right.size()[name]}" for name in ("normal", "lbbb", "rbbb")}
    return [row | {"balanced accuracy": _marked(f"{100 * balanced:.0f} %", balanced >= 0.9)}]


def _quartiles(values: pd.Series) -> str:
    low, median, high = values.quantile([0.25, 0.5, 0.75])
    digits = 2 if high < 10 else 0
    return f"{median:.{digits}f} [{low:.{digits}f}–{high:.{digits}f}]"


def _share(flags: pd.Series | float) -> str:
    share = pd.Series(flags).astype(float).mean()
    return "no belts" if np.isnan(share) else f"{100 * share:.0f} %"


def _verdict(holds: bool) -> str:
    return "yes" if holds else "**no**"


def _marked(text: str, holds: bool) -> str:
    return text if holds else f"**{text}**"
