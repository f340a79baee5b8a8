"""A new measure or reference is one declaration, as docs/architecture.md says."""

import numpy as np

from cohgraph import MEASURES, Measure, compute_coherence
from cohgraph.head.references import REFERENCES, Reference
from cohgraph_ingest import IngestSettings
from cohgraph_queries import BundleSettings, bundle, read_map, read_network, scalp_mixing
from samples import add, raw_of


def test_a_declared_measure_and_reference_are_computed_stored_and_bundled(local, monkeypatch):
    agreement = Measure(
        "sign agreement", lambda z: (z.real > 0) @ (z.real > 0).T.astype(float) / z.shape[1]
    )
    first = Reference("the first electrode", lambda _: lambda data: data - data[..., :1, :] / 2)
    monkeypatch.setitem(MEASURES, "agreement", agreement)
    monkeypatch.setitem(REFERENCES, "first", first)
    add(
        local,
        settings=IngestSettings(bands=("one=10-10",), measures=("agreement",), reference="first"),
    )
    data = raw_of().get_data()
    segments = (data - data[0] / 2).reshape(32, 20, 250).swapaxes(0, 1)
    positive = np.fft.rfft(segments)[:, :, 10].real > 0
    stored = read_network(local, "s:default", "one", measure="agreement").matrix
    assert stored[3, 9] == (positive[:, 3] & positive[:, 9]).mean()
    view = read_map(local, "s:default", "one")
    np.testing.assert_allclose(
        view.network.matrix, compute_coherence(segments, 250, {"": (10, 10)})[""]
    )
    made = bundle(local, BundleSettings("agreement", "one"), recording="s:default")
    np.testing.assert_allclose(made.mixing, scalp_mixing(view.fu_map.layout, "first").matrix)
    assert abs(made.mixing - scalp_mixing(view.fu_map.layout).matrix).max() > 0.1
