"""When each beat falls and of which kind it is. No signal is made here."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from synth.settings import Rhythm
from synth.streams import stream

Kind = Literal["usual", "pac", "pvc", "fusion", "native"]

_MAYER_HZ = 0.1
_RESPIRATORY_SHARE = 0.5
"""Of the sinus intervals' variance. The rest is a slow wave near `_MAYER_HZ`."""
_RATE_MEMORY = 0.7
"""Action potentials follow the last interval only in part: this share is the mean rate's."""


@dataclass(frozen=True)
class Event:
    kind: Kind
    time_ms: float
    """When the ventricles would start, were the beat of the usual shape."""
    adapted_rr_ms: float
    """The interval to which the action potentials have adapted."""
    sinus_ms: float | None
    """The same time for the sinus impulse of this cycle, conducted or not. None if the node did not fire."""
    focus: int = 0


@dataclass(frozen=True, eq=False)
class Breathing:
    starts_ms: np.ndarray

    def depth(self, time_ms: float) -> float:
        """0 at the end of expiration, 1 at the top of a breath."""
        return float(np.sin(self.phase(time_ms) / 2) ** 2)

    def phase(self, time_ms: float) -> float:
        return 2 * np.pi * float(np.interp(time_ms, self.starts_ms, np.arange(len(self.starts_ms))))


def make_breathing(rhythm: Rhythm, duration_ms: int, seed: int) -> Breathing:
    random, period_ms = stream(seed, "breathing"), 60_000 / rhythm.breaths_per_min
    start_ms = -period_ms * (2 + random.random())
    periods_ms = period_ms * random.uniform(0.85, 1.15, int(1.2 * duration_ms / period_ms) + 10)
    return Breathing(start_ms + np.cumsum(periods_ms))


def make_events(rhythm: Rhythm, breathing: Breathing, duration_ms: int, refractory_ms: float, seed: int) -> list[Event]:
    """The beats of a recording, from the one before its start."""
    mean_ms = 60_000 / rhythm.rate_bpm
    random = stream(seed, "intervals")
    first_ms = random.uniform(300, 600)
    slow_phase = random.uniform(0, 2 * np.pi)
    count = (duration_ms - first_ms) / (mean_ms * (1 - rhythm.pac_burden * (1 - rhythm.coupling)))
    kinds = _kinds(rhythm, max(int(np.ceil(count)), 1), seed)
    shortest_ms = min(refractory_ms, 0.9 * mean_ms)
    before_ms = first_ms - mean_ms
    events = [Event("usual", before_ms, mean_ms, None if rhythm.atrial_fibrillation else before_ms)]
    due_ms, interval_ms, ectopics = first_ms, mean_ms, 0
    while due_ms < duration_ms + mean_ms:
        kind = kinds[len(events) - 1] if len(events) <= len(kinds) else _beyond(rhythm, events[-1].kind)
        last_ms, time_ms = events[-1].time_ms, due_ms
        if kind in ("pac", "pvc"):
            time_ms = min(last_ms + max(rhythm.coupling * mean_ms, shortest_ms), due_ms)
        sinus_ms = None if rhythm.atrial_fibrillation or kind == "pac" else due_ms
        adapted_ms = _RATE_MEMORY * mean_ms + (1 - _RATE_MEMORY) * (time_ms - last_ms)
        events.append(Event(kind, time_ms, adapted_ms, sinus_ms, ectopics % len(rhythm.pvc_sites)))
        ectopics += kind == "pvc"
        if rhythm.atrial_fibrillation:
            interval_ms = _fibrillating_ms(mean_ms, rhythm.irregularity, shortest_ms, random)
        else:
            slow_phase += 2 * np.pi * _MAYER_HZ * interval_ms / 1000 + random.normal(0, 0.4)
            # The heart speeds up during inspiration.
            swing = -np.sqrt(2 * _RESPIRATORY_SHARE) * np.sin(breathing.phase(due_ms))
            swing += np.sqrt(2 * (1 - _RESPIRATORY_SHARE)) * np.sin(slow_phase)
            interval_ms = max(mean_ms + rhythm.variability_ms * swing, shortest_ms)
        due_ms = (time_ms if kind == "pac" else due_ms) + interval_ms
    return events


def _fibrillating_ms(mean_ms: float, share: float, shortest_ms: float, random: np.random.Generator) -> float:
    """The AV node's refractory period and a gamma-distributed wait, which gives the long right tail."""
    wait_ms, sd_ms = mean_ms - shortest_ms, share * mean_ms
    if sd_ms < 1e-3:
        return mean_ms
    return shortest_ms + random.gamma((wait_ms / sd_ms) ** 2, sd_ms**2 / wait_ms)


def _beyond(rhythm: Rhythm, last: Kind) -> Kind:
    """The kind of a beat that chance adds to the expected number."""
    if rhythm.bigeminy and last != "pvc":
        return "pvc"
    return "native" if rhythm.breakthrough_burden > 0.5 else "fusion" if rhythm.fusion_burden > 0.5 else "usual"


def _kinds(rhythm: Rhythm, count: int, seed: int) -> list[Kind]:
    """Each burden to the nearest beat. A premature beat never comes first, nor after another."""
    random = stream(seed, "kinds")
    burdens: dict[Kind, float] = {
        "pvc": 0.0 if rhythm.bigeminy else rhythm.pvc_burden,
        "pac": rhythm.pac_burden,
        "fusion": rhythm.fusion_burden,
        "native": rhythm.breakthrough_burden,
    }
    # One shared offset rounds up or down at random, and keeps the sum within the count.
    edges = np.floor(np.cumsum([0, *burdens.values()]) * count + random.random()).astype(int)
    wanted = Counter(dict(zip(burdens, np.diff(edges).tolist(), strict=True)))
    if rhythm.bigeminy:
        wanted["pvc"] = count // 2
    premature = [kind for kind in wanted.elements() if kind in ("pvc", "pac")][: count // 2]
    timely = [kind for kind in wanted.elements() if kind not in ("pvc", "pac")][: count - len(premature)]
    timely += ["usual"] * (count - len(premature) - len(timely))
    random.shuffle(timely)
    random.shuffle(premature)
    places = np.arange(len(timely)) if rhythm.bigeminy else random.permutation(len(timely))
    followers = dict(zip(places.tolist(), premature, strict=False))
    kinds: list[Kind] = []
    for place, kind in enumerate(timely):
        kinds += [kind, followers[place]] if place in followers else [kind]
    return kinds
