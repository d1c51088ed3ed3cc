"""Predominant and outlier beats, by their likeness to the commonest shape."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from analysis.default.detection import Detection
from analysis.numerics import refined_peak, rms, spread_sample

_HALF_WINDOW_MS = 100.0
_LARGEST_SHIFT_MS = 48.0
_LEAST_CORRELATION = 0.88
_LARGEST_GAIN = 1.7
_MOST_BEATS_COMPARED = 120
_LEAST_CHANNELS_TO_OUTVOTE = 6


@dataclass(frozen=True)
class Classes:
    """`anchors_ms` marks the same instant of every predominant beat, and the centre of every outlier.

    `likeness` is the correlation with the template that the better beats reach.
    """

    anchors_ms: np.ndarray
    is_predominant: np.ndarray
    likeness: float


def classify(detection: Detection) -> Classes:
    centres_ms = detection.centres_ms
    if len(centres_ms) == 1:
        return Classes(np.rint(centres_ms).astype(int), np.ones(1, bool), 0.0)
    half, slack = (round(ms / detection.step_ms) for ms in (_HALF_WINDOW_MS, _LARGEST_SHIFT_MS))
    length = 2 * half + 1
    columns = detection.columns(centres_ms)
    shapes = _shapes(detection, columns, half + slack)
    weights = (detection.trust / detection.trust.max(axis=1, keepdims=True)).astype(np.float32)

    sample = spread_sample(len(shapes), _MOST_BEATS_COMPARED)
    correlation, gain, shift = _match(shapes[sample], weights[sample], shapes[sample, :, slack:-slack])
    alike = (correlation > _LEAST_CORRELATION) & (np.abs(np.log(gain)) < np.log(_LARGEST_GAIN))
    np.fill_diagonal(alike, True)
    model = _commonest(alike, correlation, centres_ms, sample)
    members = np.flatnonzero(alike[:, model])
    starts = np.rint(shift[members, model]).astype(int)
    aligned = [shapes[sample[m], :, start : start + length] for m, start in zip(members, starts, strict=True)]

    template = np.median(aligned, axis=0)
    correlation, gain, shift = (v[:, 0] for v in _match(shapes, weights, template[None]))
    if len(template) >= _LEAST_CHANNELS_TO_OUTVOTE:
        weights = weights * _agreement(shapes, template, np.rint(shift).astype(int))
        correlation, gain, shift = (v[:, 0] for v in _match(shapes, weights, template[None]))
    # An outlier must stand out from the usual scatter; less far if it also comes early, as ectopic beats do.
    scatter = 1 - np.median(correlation[sample[members]])
    waits_ms = np.diff(centres_ms, prepend=-np.inf)
    is_early = waits_ms < 0.85 * median_filter(waits_ms, 9, mode="mirror")
    least = np.maximum(0.75, np.where(is_early, 0.985 - 2 * scatter, 0.93 - 3 * scatter))
    is_predominant = (correlation > least) & (np.abs(np.log(gain)) < np.log(_LARGEST_GAIN))
    is_predominant[sample[model]] = True
    anchors_ms = detection.first_ms + (columns + shift - slack) * detection.step_ms
    anchors_ms = np.rint(np.where(is_predominant, anchors_ms, centres_ms)).astype(int)
    likeness = float(np.quantile(np.sort(correlation)[:-1], 0.6))  # the model itself proves nothing
    return Classes(anchors_ms, is_predominant, likeness)


def _shapes(detection: Detection, columns: np.ndarray, reach: int) -> np.ndarray:
    """(beats, channels, samples) without the baseline, clipped so that no one electrode rules."""
    width = 2 * int(150 / detection.step_ms) + 1
    index = np.clip(columns[:, None] + np.arange(-reach, reach + 1), 0, detection.coarse_mv.shape[1] - 1)
    shapes = np.empty((len(columns), len(detection.coarse_mv), index.shape[1]), np.float32)
    for channel, row in enumerate(detection.coarse_mv):
        shapes[:, channel] = (row - uniform_filter1d(row, width, mode="nearest"))[index]
    sizes = np.median(np.abs(shapes).max(axis=2), axis=0)
    limits = 2 * np.minimum(sizes + 0.3 * np.median(sizes), 4 * np.median(sizes))[:, None] + 1e-6
    return np.clip(shapes, -limits, limits, out=shapes)


def _match(shapes: np.ndarray, weights: np.ndarray, models: np.ndarray) -> tuple[np.ndarray, ...]:
    """Correlation, ratio of sizes and best shift of each shape against each model, as (shapes, models)."""
    length = models.shape[2]
    flat_models = models.reshape(len(models), -1).T
    model_energy = weights @ np.square(models).sum(axis=2).T + 1e-12
    products, energies = [], []
    for start in range(shapes.shape[2] - length + 1):
        part = shapes[:, :, start : start + length]
        weighted = part * weights[:, :, None]
        products.append(weighted.reshape(len(shapes), -1) @ flat_models)
        energies.append(np.einsum("bcl,bcl->b", weighted, part) + 1e-12)
    energy = np.stack(energies, axis=-1)
    shift, best = refined_peak(np.stack(products, axis=-1) / np.sqrt(energy[:, None] * model_energy[..., None]))
    return best, np.sqrt(np.take_along_axis(energy, np.rint(shift).astype(int), axis=1) / model_energy), shift


def _agreement(shapes: np.ndarray, template: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Near 0 for a channel that alone departs from the template: the electrode has changed, not the beat."""
    sizes, length = rms(template, axis=1), template.shape[1]
    misfits = [rms(shape[:, at : at + length] - template, axis=1) for shape, at in zip(shapes, starts, strict=True)]
    relative = misfits / (sizes + np.median(sizes) + 1e-9)
    return 1 / (1 + (relative / (3 * np.median(relative, axis=1, keepdims=True) + 0.1)) ** 4)


def _commonest(alike: np.ndarray, correlation: np.ndarray, centres_ms: np.ndarray, sample: np.ndarray) -> int:
    """The most typical beat of the largest family. In bigeminy, that of the family that is not premature."""
    support = (alike * correlation).sum(axis=0)
    first = int(np.argmax(support))
    rivals = ~alike[:, first] & (alike[alike[:, first]].sum(axis=0) == 0)
    if not rivals.any():
        return first
    second = int(np.argmax(np.where(rivals, support, -np.inf)))
    if alike[:, first].sum() - alike[:, second].sum() > max(1, 0.1 * len(sample)):
        return first
    waits_ms = np.diff(centres_ms, prepend=np.nan)[sample]

    def usual_wait_ms(model: int) -> float:
        known = waits_ms[alike[:, model] & np.isfinite(waits_ms)]
        return float(np.median(known)) if len(known) else np.inf

    return second if usual_wait_ms(second) > 1.1 * usual_wait_ms(first) else first
