"""Real hearts and torsos, from mesh files."""

from torso.imported.pairing import ImportedAnatomy, import_anatomy
from torso.imported.reading import read_mesh, read_surface

__all__ = ["ImportedAnatomy", "import_anatomy", "read_mesh", "read_surface"]
