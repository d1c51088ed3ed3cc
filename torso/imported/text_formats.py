"""Readers of the plain-text formats: ECGSIM, openCARP, TetGen and OBJ."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from torso.electrode_file import decode_text
from torso.imported.contents import Cells, MeshFile
from torso.imported.limits import check_count, check_declared_size
from torso.imported.vtk_formats import from_cell_blocks
from torso.shapes import lengths

_CARP_CELLS = {
    "Tr": ("TRIANGLE", 3),
    "Qd": ("QUAD", 4),
    "Tt": ("TETRA", 4),
    "Py": ("PYRAMID", 5),
    "Pr": ("WEDGE", 6),
    "Hx": ("HEXAHEDRON", 8),
    "Ln": ("LINE", 2),
}


@dataclass(frozen=True, eq=False)
class _Text:
    """The lines of a file that hold anything, without comments."""

    path: Path
    lines: list[str]
    numbers: list[int]

    @classmethod
    def read(cls, path: Path) -> "_Text":
        lines = decode_text(path.read_bytes()).replace("−", "-").splitlines()
        lines = [line.partition("#")[0].strip() for line in lines]
        numbers = [number for number, line in enumerate(lines, 1) if line]
        return cls(path, [line for line in lines if line], numbers)

    def counted(self, at: int, what: str) -> range:
        """The rows that the count on this row announces."""
        if at >= len(self.lines):
            raise ValueError(f"{self.path}: the file ends before its {what}; save or copy it again")
        word = self.lines[at].split()[0]
        if not re.fullmatch("[0-9]{1,15}", word) or int(word) == 0:
            raise self.error(at, f"the number of {what}")
        check_count(self.path, int(word))
        if (left := len(self.lines) - at - 1) < int(word):
            raise ValueError(
                f"{self.path}: {word} {what} are announced, but the file ends after {left}; save or copy it again"
            )
        return range(at + 1, at + 1 + int(word))

    def table(self, rows: Sequence[int], first: int, count: int, whole: bool = False) -> np.ndarray:
        """`count` columns of numbers, from column `first` on."""

        def parse(chosen: Sequence[int]) -> np.ndarray:
            lines = [self.lines[row].replace(",", ".") for row in chosen]
            values = np.loadtxt(lines, usecols=range(first, first + count), ndmin=2)
            if not np.isfinite(values).all() or (whole and ((values % 1).any() or abs(values).max() > 2e9)):
                raise ValueError
            return values.astype(np.int32) if whole else values

        try:
            return parse(rows)
        except ValueError:
            while len(rows) > 1:
                half = len(rows) // 2
                try:
                    parse(rows[:half])
                    rows = rows[half:]
                except ValueError:
                    rows = rows[:half]
            kind = "whole numbers" if whole else "numbers"
            raise self.error(rows[0], f"{first + count} fields between spaces, with {kind}") from None

    def error(self, row: int, wanted: str) -> ValueError:
        return ValueError(
            f"{self.path}, line {self.numbers[row]}: found {self.lines[row][:40]!r} where the format has "
            f"{wanted}; mend the line, or check that the file's ending names its format"
        )


def read_tri(path: Path) -> MeshFile:
    """ECGSIM: a count, `i x y z` rows, a count, `i a b c` rows. Notes may follow."""
    text = _Text.read(path)
    node_rows = text.counted(0, "nodes")
    nodes = text.table(node_rows, 1, 3)
    triangles = text.table(text.counted(node_rows.stop, "triangles"), 1, 3, whole=True)
    return MeshFile(path, nodes, triangles=Cells(triangles[:, ::-1] - 1), first_node=1)


def read_tetgen(path: Path) -> MeshFile:
    """`.node` and `.ele`, and `.face` if it is there. Region attributes and markers become `tag`."""
    elements, points = (_Text.read(_sibling(path, suffix)) for suffix in (".ele", ".node"))
    numbered = points.table(points.counted(0, "nodes"), 0, 4)
    first = int(numbered[0, 0])

    def cells(text: _Text, corners: int, tag_column: int) -> Cells:
        rows = text.counted(0, "cells")
        tagged = len(text.lines[1].split()) > tag_column
        tags = {"tag": text.table(rows, tag_column, 1)[:, 0]} if tagged else {}
        return Cells(text.table(rows, 1, corners, whole=True) - first, tags)

    elements.counted(0, "cells")
    nodes_each = int(elements.table([0], 1, 1, whole=True)[0, 0])
    mesh = MeshFile(path, numbered[:, 1:], cells(elements, 4, 1 + nodes_each), first_node=first)
    faces = path.with_suffix(".face")
    return replace(mesh, triangles=cells(_Text.read(faces), 3, 4)) if faces.is_file() else mesh


def read_carp(path: Path) -> MeshFile:
    """`.pts` and `.elem`, and `.lon` if it is there. They give the arrays `tag` and `fibres`."""
    elements, points = (_Text.read(_sibling(path, suffix)) for suffix in (".elem", ".pts"))
    nodes = points.table(points.counted(0, "nodes"), 0, 3)
    rows = elements.counted(0, "elements")
    fibres = _carp_fibres(path.with_suffix(".lon"), len(rows))
    kinds = np.array([elements.lines[row][:2].capitalize() for row in rows])
    blocks = []
    for kind in np.unique(kinds):
        which = np.flatnonzero(kinds == kind)
        if kind not in _CARP_CELLS:
            raise elements.error(which[0] + 1, f"an element's type ({', '.join(_CARP_CELLS)})")
        name, count = _CARP_CELLS[kind]
        tagged = len(elements.lines[which[0] + 1].split()) > count + 1
        table = elements.table((which + 1).tolist(), 1, count + tagged, whole=True)
        corners = table[:, :count]
        if not 0 <= corners.min() <= corners.max() < len(nodes):
            raise ValueError(
                f"{elements.path}: an element names a node that is not among the {len(nodes)} of "
                f"{points.path.name}; check that the files belong together, and count nodes from 0"
            )
        arrays = {"tag": table[:, count] if tagged else np.zeros(len(which), np.int32)}
        arrays |= {} if fibres is None else {"fibres": fibres[which]}
        blocks.append((name, Cells(_untwisted(nodes, corners) if count > 5 else corners, arrays)))
    return from_cell_blocks(path, nodes, blocks)


def _carp_fibres(path: Path, count: int) -> np.ndarray | None:
    if not path.is_file():
        return None
    text = _Text.read(path)
    first = int(bool(text.lines) and len(text.lines[0].split()) == 1)  # older files lack the header
    if len(text.lines) - first != count:
        raise ValueError(f"{path}: {len(text.lines) - first} fibres for {count} elements; give one for each")
    return text.table(range(first, first + count), 0, 3)


def _untwisted(nodes: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Prisms or bricks with each corner of the second face opposite its own in the first, as VTK has them."""
    half = corners.shape[1] // 2
    ring = np.arange(half, 2 * half)
    orders = np.array([np.roll(way, turn) for way in (ring, ring[::-1]) for turn in range(half)])
    spans = [(lengths(nodes[corners[:, o]] - nodes[corners[:, :half]]) ** 2).sum(axis=1) for o in orders]
    return np.hstack([corners[:, :half], np.take_along_axis(corners, orders[np.argmin(spans, axis=0)], 1)])


def read_obj(path: Path) -> MeshFile:
    """Wavefront OBJ. Its groups, or objects, become `tag`, and can be named in a mapping."""
    text = _Text.read(path)
    node_rows: list[int] = []
    triangles: list[tuple[int, int, int, int]] = []
    groups: dict[str, int] = {}
    group = 0
    for row, line in enumerate(text.lines):
        word, *rest = line.split()
        if word == "v":
            node_rows.append(row)
        elif word in ("g", "o") and rest:
            group = groups.setdefault(" ".join(rest), len(groups) + 1)
        elif word == "f":
            numbers = [corner.partition("/")[0] for corner in rest]
            if len(numbers) < 3 or not all(re.fullmatch("-?[0-9]{1,9}", number) for number in numbers):
                raise text.error(row, "three or more node numbers")
            ring = [n - 1 if n >= 0 else len(node_rows) + n for n in map(int, numbers)]
            triangles += [(ring[0], ring[n], ring[n + 1], group) for n in range(1, len(ring) - 1)]
    table = np.array(triangles, np.int32).reshape(-1, 4)
    return MeshFile(
        path,
        text.table(node_rows, 1, 3) if node_rows else np.empty((0, 3)),
        triangles=Cells(table[:, :3], {"tag": table[:, 3]} if groups else {}),
        tag_names={name: (number, 2) for name, number in groups.items()},
        first_node=1,
    )


def _sibling(path: Path, suffix: str) -> Path:
    sibling = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if not sibling.is_file():
        raise FileNotFoundError(f"{sibling}: there is no such file, and {path.name} needs it; put it there")
    check_declared_size(sibling)
    return sibling
