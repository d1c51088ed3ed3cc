"""How one person's conduction differs from the textbook's, drawn from `Conduction.variant`."""

import numpy as np

from forward.physiology import Conduction, Entry, Fascicle
from torso.heart import Heart

_ENTRY_APEX_BASE_SD, _ENTRY_TURN_SD_DEG, _DELAY_SD_MS = 0.055, 10.0, 2.5
_WAVES, _WAVELENGTH_MM = 12, 70.0
SPEED_SD, APD_SD_MS = 0.1, 4.0


def _stream(variant: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(variant, spawn_key=(purpose,)))


def own_fascicles(conduction: Conduction) -> dict[str, Fascicle]:
    if not conduction.variant:
        return conduction.fascicles
    own = {}
    for number, (name, fascicle) in enumerate(conduction.fascicles.items()):
        random = _stream(conduction.variant, 10 + number)
        delay_ms = fascicle.delay_ms + random.normal(0, _DELAY_SD_MS)
        entries = tuple(_moved(site, random) for site in fascicle.entries)
        own[name] = fascicle.model_copy(update={"entries": entries, "delay_ms": delay_ms})
    return own


def _moved(site: Entry, random: np.random.Generator) -> Entry:
    apex_base = float(np.clip(site.apex_base + random.normal(0, _ENTRY_APEX_BASE_SD), 0.08, 0.9))
    turn_deg = site.rotational_deg + random.normal(0, _ENTRY_TURN_SD_DEG)
    return site.model_copy(update={"apex_base": apex_base, "rotational_deg": turn_deg})


def regional_field(heart: Heart, variant: int, purpose: int) -> np.ndarray:
    """A smooth random field on the nodes, of unit variance. Zero in the textbook heart."""
    if not variant:
        return np.zeros(len(heart.mesh.nodes_mm))
    random = _stream(variant, purpose)
    waves = random.normal(0, 2 * np.pi / _WAVELENGTH_MM / np.sqrt(3), (3, _WAVES))
    phases = heart.mesh.nodes_mm @ waves + random.uniform(0, 2 * np.pi, _WAVES)
    return np.cos(phases.astype(np.float32)).sum(axis=1, dtype=float) * np.sqrt(2 / _WAVES)
