"""A metric of your own, which joins any study that names this file in `metric_files`."""

import analysis


@analysis.register_metric("v1_depth_mv", unit="mV", leads="12-lead")
def v1_depth_mv(leads: analysis.Delineation) -> float:
    """Depth of the QRS complex in V1."""
    return -leads.lead("V1")[leads.average.qrs_weights_ms() > 0].min()
