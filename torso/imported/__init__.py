"""Real hearts and torsos, from mesh files."""

from torso.imported.reading import read_mesh, read_surface

__all__ = ["read_mesh", "read_surface"]
