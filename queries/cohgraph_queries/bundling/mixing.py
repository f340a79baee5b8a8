"""Mixing between scalp electrodes, and between parcels of the template or of a user's model."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.cortex.inverse import projection
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.head.references import reference_named
from cohgraph.head.sphere import scalp_lead_field
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.mixing import Mixing


def scalp_mixing(layout: Layout, reference: str = "average") -> Mixing:
    """Find the mixing between electrodes, from dipoles under the skull of a spherical head.

    Parameters
    ----------
    layout : Layout
        The electrodes, with 3-D positions.
    reference : str
        The recording's reference, as in `IngestSettings`. With ``none`` the file's own is unknown,
        and potentials count from infinity.

    Returns
    -------
    Mixing
        The correlation that independent sources give each two electrodes, without its sign.

    Raises
    ------
    InputError
        If the layout is flat.
    """
    declared = reference_named(reference)
    field = scalp_lead_field(layout, declared.electrodes)
    return Mixing.from_lead_field(declared.operator(layout)(field), layout.labels)


def cortex_mixing(caps: Iterable[Layout], parcels: Parcels) -> Mixing:
    """The mean over the recordings' operators, as the paper takes it over its subjects."""
    each = [projection(cap, parcels).mixing(parcels) for cap in caps]
    means = (
        np.mean([getattr(one, name) for one in each], axis=0)
        for name in ("matrix", "fidelity", "spread")
    )
    matrix, fidelity, spread = means
    return Mixing(matrix, fidelity, spread, parcels.labels)


def parcel_mixing(
    forward: Any,
    inverse: Any,
    labels: Sequence[Any],
    *,
    method: str = "MNE",
    lambda2: float = 1 / 9,
) -> Mixing:
    """Find the mixing between the parcels of a source model on a cortical surface.

    Parameters
    ----------
    forward : mne.Forward
        The forward operator.
    inverse : mne.minimum_norm.InverseOperator
        The inverse operator, on the same sources.
    labels : sequence of mne.Label
        The parcels.
    method : {"MNE", "dSPM", "sLORETA", "eLORETA"}
        The inverse method.
    lambda2 : float
        Its regularization.

    Returns
    -------
    Mixing
        With fidelity and residual spread.

    Raises
    ------
    InputError
        If a parcel holds no source.
    """
    with mne.use_log_level("error"):
        signals = parcel_topographies(forward, labels)
        resolution = reconstruct(signals, forward, inverse, labels, method, lambda2)
    return Mixing.from_resolution(resolution, tuple(label.name for label in labels))


def read_parcel_mixing(
    forward: str | PathLike[str], inverse: str | PathLike[str], labels: str | PathLike[str]
) -> Mixing:
    """As `parcel_mixing`, from files.

    Parameters
    ----------
    forward, inverse : str or path
        The operators, as FIF files.
    labels : str or path
        A folder of ``.label`` files, which are taken in the order of their names.

    Returns
    -------
    Mixing
        With fidelity and residual spread.

    Raises
    ------
    InputError
        If the files cannot be read, or do not belong together.
    """
    files = sorted(Path(labels).glob("*.label"))
    if not files:
        raise InputError(f"{labels} holds no .label files; save each parcel there with Label.save.")
    try:
        with mne.use_log_level("error"):
            forward_operator = mne.read_forward_solution(forward)
            inverse_operator = mne.minimum_norm.read_inverse_operator(inverse)
            parcels = [mne.read_label(file) for file in files]
            return parcel_mixing(forward_operator, inverse_operator, parcels)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot use {Path(forward).name} with {Path(inverse).name} ({error}). "
            "Give a forward and an inverse operator of one subject and source space."
        ) from error


def parcel_topographies(forward: Any, labels: Sequence[Any]) -> Floats:
    """What a unit signal in each parcel gives at the sensors, as (sensors, parcels)."""
    fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True, use_cps=True)
    spaces, columns = fixed["src"], []
    for label in labels:
        side = int(label.hemi == "rh")
        inside = np.flatnonzero(np.isin(spaces[side]["vertno"], label.vertices))
        if not len(inside):
            raise InputError(f"the label {label.name} holds no source; leave it out.")
        gains = fixed["sol"]["data"][:, inside + side * len(spaces[0]["vertno"])]
        columns.append(gains @ mne.label_sign_flip(label, spaces) / len(inside))
    return np.column_stack(columns).astype(np.float64)


def reconstruct(
    signals: Floats, forward: Any, inverse: Any, labels: Sequence[Any], method: str, lambda2: float
) -> Floats:
    """The parcels' signals that the inverse operator makes of (sensors, samples)."""
    sensors = forward["info"]
    kinds = [mne.channel_type(sensors, i) for i in range(len(sensors["ch_names"]))]
    evoked = mne.EvokedArray(signals, mne.create_info(sensors["ch_names"], 1.0, kinds))
    if "eeg" in kinds:
        evoked.set_eeg_reference(projection=True)
    is_fixed = inverse["source_ori"] == mne.io.constants.FIFF.FIFFV_MNE_FIXED_ORI
    sources = mne.minimum_norm.apply_inverse(
        evoked, inverse, lambda2, method, pick_ori=None if is_fixed else "normal"
    )
    return np.asarray(mne.extract_label_time_course(sources, labels, inverse["src"], "mean_flip"))
