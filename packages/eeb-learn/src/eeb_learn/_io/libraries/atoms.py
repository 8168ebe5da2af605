"""Arrays of atoms, imaged before and after a shot, as Aquila reports them to Braket and Bloqade."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.libraries.plain_forms import Samples
from eeb_learn._vocabulary.types import Mask, Reals

_NOTE = "Bit 1 is an excited atom, or one lost during the run: a post_sequence of 0."
#: A part in a thousand of the spacing changes a van der Waals coupling by under 1 %.
_SAME_PLACE = 1e-3
#: No array is this many metres, or this few micrometres, between neighbours.
_LARGEST_IN_METRES = 1e-2


def atom_samples(loaded: Any, present: Any, filling: Any = None, sites: Any = None) -> Samples:
    """The shots of the sites that were meant to be filled.

    Args:
        loaded: Shots × sites: whether the site held an atom before the shot.
        present: The same after it, when an excited atom is not seen.
        filling: Whether each site was meant to be filled; by default, whether it mostly was.
        sites: Each site's coordinates.
    """
    loaded, present = _images(loaded), _images(present)
    meant = 2 * loaded.sum(axis=0) > len(loaded) if filling is None else _images([filling])[0]
    if loaded.shape != present.shape or meant.shape != loaded.shape[1:] or not meant.any():
        raise ValueError("expected the same sites before and after each shot, and some filled")
    filled, notes = np.flatnonzero(meant), [_NOTE]
    # A stray atom on a vacant site acts on its neighbours, so its shot is faulty too.
    fields = {"pre_sequence": (loaded == meant).all(axis=1), "measured_qubits": filled}
    excited = (~present[:, filled]).view(np.uint8)
    if sites is None:
        notes.append("The atoms' positions are not stated, so give the lattice or the positions.")
        return Samples(excited, "standard", fields, notes=(*notes,))
    places = np.array(sites, np.float64)
    if places.ndim != 2 or len(places) != len(meant) or not np.isfinite(places).all():
        raise ValueError(f"expected finite coordinates for each of {len(meant)} sites")
    positions = None
    if len(filled) > 1:
        spacing = _smallest_distance(places[filled])
        positions = (places[filled] - places[filled[0]]) / spacing
        micrometres = spacing * (1e6 if spacing < _LARGEST_IN_METRES else 1)
        notes.append(f"The atoms' own positions are used, in units of {micrometres:.4g} µm.")
    return Samples(excited, "standard", fields, positions=positions, notes=(*notes,))


def grid_of(positions: Reals) -> tuple[int, int] | None:
    """The rows and columns of a square grid, if the sites number one row by row."""
    steps = np.diff(positions, axis=0)
    turns = np.flatnonzero(np.linalg.norm(steps - steps[0], axis=1) > _SAME_PLACE)
    columns = int(turns[0]) + 1 if len(turns) else len(positions)
    if len(positions) % columns:
        return None
    rows = len(positions) // columns
    basis = np.array([positions[columns % len(positions)] - positions[0], steps[0]])
    ideal = positions[0] + np.indices((rows, columns)).reshape(2, -1).T @ basis
    is_square = abs(basis @ basis.T - np.diag([rows > 1, 1])).max() < 2 * _SAME_PLACE
    return (rows, columns) if is_square and abs(ideal - positions).max() < _SAME_PLACE else None


def _smallest_distance(places: Reals) -> float:
    from scipy.spatial import KDTree

    if not (spacing := float(KDTree(places).query(places, k=2)[0][:, 1].min())) > 0:
        raise ValueError("two atoms have the same position")
    return spacing


def _images(rows: Any) -> Mask:
    if len({len(row) for row in rows}) != 1:
        raise ValueError("expected shots that all list the same sites")
    images: NDArray[Any] = np.asarray(rows)
    if images.ndim != 2 or not np.isin(images, (0, 1)).all():
        raise ValueError("expected a 0 or a 1 for each site")
    return images.astype(bool)
