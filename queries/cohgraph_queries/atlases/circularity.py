"""Whether a test in an atlas is circular."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.linear import Regression
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, run

_CIRCULAR = 0.15  # of the variance in who defined an atlas, the share that a term may explain


def defining_shares(atlas: Atlas, data: xr.Dataset) -> xr.DataArray:
    """Whether the units were found in each recording, and in any of its subject's."""
    people = {recording.partition(":")[0] for recording in atlas.defined_by}
    names = data["recording"].to_numpy().tolist()
    found = [[name in atlas.defined_by, name.partition(":")[0] in people] for name in names]
    shares = xr.DataArray(np.array(found, float), dims=("recording", "way"))
    return xr.ones_like(data["segments"]) * shares


def refuse_circular(atlas: Atlas, shares: Floats, effects: Mapping[str, Effect]) -> None:
    """Units fit best the recordings that they were found in."""
    fits = {name: Regression(e.contrasted(shares), e.hypothesis) for name, e in effects.items()}
    if names := [name for name, fit in fits.items() if (fit.anova().eta_squared > _CIRCULAR).any()]:
        raise InputError(
            f'testing {listing(names)} in the atlas "{atlas.name}" is circular: its units were '
            "found more in one side's recordings, and fit those better.",
            Remedy(
                "Make an atlas from all recordings, from other subjects, or with {}.",
                run("atlas", regions=True),
            ),
        )
