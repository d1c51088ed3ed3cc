"""A case's anatomy and its beat, as files for ParaView and openCARP."""

from experiments.export.writing import export_case

__all__ = ["export_case"]
