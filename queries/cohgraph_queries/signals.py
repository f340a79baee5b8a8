"""One recording's signal, from its spectra: what was left out, and what looks wrong."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cohgraph.graph.recordings import Trace
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Floats
from cohgraph.settings.bands import Band
from cohgraph.spectra.chosen import spectrum
from cohgraph.spectra.options import IngestOptions, recorded_options
from cohgraph.spectra.screening import Screened, screen
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.stores import reading
from cohgraph.study import Study


@dataclass(frozen=True, eq=False)
class SignalView:
    """What `read_signal` finds. A recording without spectra has no `segments` and no `ranges`.

    Attributes
    ----------
    recording : str
        Its id.
    electrodes : pandas.DataFrame
        A row for each, also on the cortex: its `label`, its `status`, and the `reason` for that.
        The status is ``used``, ``doubtful`` (used, but named in a warning) or ``rejected``.
    segments : pandas.DataFrame
        Likewise, with its `start` in seconds. They are numbered from 1. Those that the file's own
        marks rule out are not among them.
    ranges : ndarray, shape (electrodes, segments)
        Peak to peak, in µV, after any filter and before the reference.
    spectrum : Trace or None
        Of each electrode in the used segments, against the average of the used electrodes. Without
        spectra, it is the stored one. A ready-made matrix has none.
    bands : tuple of Band
        Those of its networks.
    marked : dict of str to int
        How many segments the file's marks rule out, by reason.
    warnings : list of Notice
        What ingest warned of.
    excluded : str or None
        The reason, if the recording is excluded.
    """

    recording: str
    electrodes: pd.DataFrame
    segments: pd.DataFrame
    ranges: Floats
    spectrum: Trace | None
    bands: tuple[Band, ...]
    marked: dict[str, int]
    warnings: list[Notice]
    excluded: str | None


def read_signal(study: Study, recording: str) -> SignalView:
    """Read each electrode's spectrum, and each segment's amplitude with what became of it.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        Its id.

    Returns
    -------
    SignalView
        It needs no file. `cohgraph_ingest.read_segment` gives a segment's samples.

    Raises
    ------
    InputError
        If the study has no such recording.

    Examples
    --------
    >>> import cohgraph_queries
    >>> electrodes = cohgraph_queries.read_signal(study, "S004:open").electrodes
    >>> electrodes.query("reason == 'noisy'")["label"].tolist()
    ['FT8']
    """
    layout = reading.layout(study.store, recording)
    settings = reading.recording_facts(study.store, [recording])[recording]["settings"]
    options = IngestOptions(**recorded_options(settings))
    notes = reading.warnings(study.store, [recording])[recording]
    view = SignalView(
        recording,
        _electrodes(layout.labels, [""] * len(layout), notes),
        pd.DataFrame(columns=["start", "status", "reason"]),
        np.empty((len(layout), 0)),
        reading.traces(study.store, {recording: layout}, "spectrum").get(recording),
        options.parsed_bands,
        {},
        notes,
        reading.exclusion_reasons(study.store).get(recording),
    )
    if spectra_id(recording) not in study.batches():
        return view
    screened = screen(spectra_in(study.store.read(spectra_id(recording))), options)
    spectra = screened.chosen.spectra
    labels, survey = spectra.channels.layout.labels, spectra.survey
    ranges = survey.ranges if survey.filtered is None else survey.filtered
    return replace(
        view,
        electrodes=_electrodes(labels, screened.sieve.of_electrodes.tolist(), notes),
        segments=_segments(screened),
        ranges=1e6 * ranges[:, : len(labels)].T,
        spectrum=_spectrum(screened),
        marked={reason: count for reason, count in spectra.cuts.marked.items() if count},
    )


def _electrodes(labels: tuple[str, ...], rejected: list[str], notes: list[Notice]) -> pd.DataFrame:
    doubts = {label: note.kind for note in reversed(notes) for label in note.channels}
    return pd.DataFrame(
        {"label": labels, **_fates(rejected, [doubts.get(one, "") for one in labels])}
    )


def _segments(screened: Screened) -> pd.DataFrame:
    cuts, rejected = screened.chosen.spectra.cuts, screened.sieve.of_segments.copy()
    is_spare = screened.sieve.kept & ~np.isin(np.arange(len(cuts)), screened.chosen.segments)
    rejected[is_spare] = "beyond the number of segments that was asked for"
    doubts = np.where(screened.outlying, "outlying in power", "")
    doubts = np.where(screened.artifacts, "a large artifact", doubts)
    table = {"start": cuts.starts / cuts.sfreq, **_fates(rejected.tolist(), doubts.tolist())}
    return pd.DataFrame(table, pd.RangeIndex(1, len(cuts) + 1))


def _fates(rejected: list[str], doubts: list[str]) -> dict[str, list[str]]:
    both = list(zip(rejected, doubts, strict=True))
    return {
        "status": ["rejected" if why else "doubtful" if doubt else "used" for why, doubt in both],
        "reason": [why or doubt for why, doubt in both],
    }


def _spectrum(screened: Screened) -> Trace:
    """A rejected electrode is shown too, and stays out of the average."""
    chosen = screened.chosen
    every = replace(chosen, rows=np.arange(len(chosen.spectra.channels.layout)))
    options = replace(screened.options, space="scalp")
    if not chosen.spectra.channels.is_laplacian:
        every = replace(every, reference=chosen.rows)
        options = replace(options, reference=",".join(chosen.layout.labels))
    return spectrum([every], options)
