"""The peers of the speed table: the same problems given to scikit-fem, PyAMG and fim-python as they come."""

import numpy as np
from scipy import sparse

from forward.assembly import EDGE_AXES, grounded
from forward.conductor import Conductor
from forward.mixing import mix
from torso.heart import Heart
from torso.jit import kernel
from torso.shapes import unit
from torso.tetmesh import CUBE_TETS


def stock_matrix(conductor: Conductor) -> sparse.csr_array:
    """The conductor's matrix by scikit-fem's own assembly, with our conductivity tensor in each element."""
    from skfem import Basis, BilinearForm, ElementTetP1, MeshTet

    tets, tensors = _elements(conductor)
    mesh = MeshTet(conductor.nodes_mm[conductor.rows >= 0].T.copy(), conductor.rows[tets].T.copy())
    form = BilinearForm(lambda u, v, _: np.einsum("epq,pei,qei->ei", tensors, v.grad, u.grad))
    return grounded(sparse.csr_array(form.assemble(Basis(mesh, ElementTetP1(), intorder=1))))


def stock_solve(matrix: sparse.csr_array, currents: sparse.csc_array, tolerance: float) -> np.ndarray:
    """PyAMG's Ruge-Stüben solver with conjugate gradients, one lead at a time."""
    import pyamg

    matrix = sparse.csr_array((matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)))
    solver = pyamg.ruge_stuben_solver(matrix)
    return np.column_stack([solver.solve(column, tol=tolerance, accel="cg") for column in currents.T.toarray()])


def fim_activation_ms(heart: Heart, along_m_s: float, across_m_s: float, start: int) -> np.ndarray:
    from fimpy.solver import create_fim_solver

    on_fibre = heart.fibres[:, :, None] * heart.fibres[:, None, :]
    tensors = across_m_s**2 * np.eye(3) + (along_m_s**2 - across_m_s**2) * on_fibre
    solver = create_fim_solver(heart.mesh.nodes_mm, heart.mesh.tets, tensors, device="cpu", use_active_list=True)
    return solver.comp_fim(np.array([start]), np.array([0.0]))


def _elements(conductor: Conductor) -> tuple[np.ndarray, np.ndarray]:
    grid = conductor.grid
    boxes = grid.boxes_touching(conductor.levels[:, 0] < 0)
    tets = ((boxes @ grid.strides)[:, None, None] + CUBE_TETS @ grid.strides).reshape(-1, 4)
    along, across, rises = _mixed(tets, conductor.levels, conductor.conductivities_s_m)
    by_axis = np.take_along_axis(rises.reshape(-1, 6, 3), EDGE_AXES.argsort()[None], axis=2)
    normals = unit(by_axis / grid.steps_mm(boxes)[:, None]).reshape(-1, 3)
    tensors = along[:, None, None] * np.eye(3) + np.einsum("e,ep,eq->epq", across - along, normals, normals)
    return tets[along > 0], tensors[along > 0]


@kernel
def _mixed(tets: np.ndarray, levels: np.ndarray, tissues_s_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    along, across, rises = np.empty(len(tets)), np.empty(len(tets)), np.empty((len(tets), 3))
    for e in range(len(tets)):
        along[e], across[e], rise = mix(levels, tissues_s_m, (tets[e, 0], tets[e, 1], tets[e, 2], tets[e, 3]))
        rises[e, 0], rises[e, 1], rises[e, 2] = rise
    return along, across, rises
