"""An outcome of your own for the `crt-outcomes` study: see own_outcome.toml."""

from experiments.outcomes import TruePatient


def lvesv_change_percent(patient: TruePatient) -> float:
    """Remodelling follows the septal-to-lateral delay that pacing removes, as far as the LV is alive."""
    removed_ms = abs(patient.native["septal_lateral_delay_ms"]) - abs(patient.paced["septal_lateral_delay_ms"])
    return 5 - 0.7 * removed_ms * (1 - patient.native["scar_share"]) ** 2
