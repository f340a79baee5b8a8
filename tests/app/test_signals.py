"""A recording's spectra, segments and traces, against the samples that were written."""

import mne
import numpy as np
import pytest
from scipy.signal import welch

from cohgraph import InputError, open_study
from cohgraph_app.figures import signals
from cohgraph_app.figures.scene import Path, Raster, Text
from cohgraph_ingest import IngestSettings, ingest, read_segment, simulate_oddball
from cohgraph_queries import read_signal
from reading_figures import ColorBar, panels, shapes_of, tipped, x_axis, y_axis

ALPHA = IngestSettings(bands=("alpha",))


@pytest.fixture(scope="module")
def raw():
    """With a loose electrode, a burst in its eighth second, and its third second marked bad."""
    raw = simulate_oddball(0).pick(range(0, 128, 4))
    samples, second = raw.get_data(), int(raw.info["sfreq"])
    rng = np.random.default_rng(0)
    samples[5] += 20 * samples.std() * rng.normal(size=samples.shape[1])
    samples[:, 7 * second : 8 * second] *= 5
    raw = mne.io.RawArray(samples, raw.info, verbose="error")
    return raw.set_annotations(mne.Annotations(2.2, 0.1, "BAD"))


@pytest.fixture
def file(raw, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    return tmp_path / "a_raw.fif"


@pytest.fixture(scope="module")
def folder(raw, tmp_path_factory):
    """With that recording's file, which stays as it is."""
    folder = tmp_path_factory.mktemp("signals")
    raw.save(folder / "a_raw.fif", fmt="double", verbose="error")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        yield folder


@pytest.fixture(scope="module")
def stored(folder):
    with open_study(folder / "study", create=True) as study:
        ingest(study, folder / "a_raw.fif", ALPHA, subject="a")
        yield study


@pytest.mark.parametrize(("clean", "status"), [(False, "doubtful"), (True, "rejected")])
def test_the_figures_show_the_loose_electrode_and_the_burst(local, raw, file, clean, status):
    ingest(local, file, IngestSettings(bands=("alpha",), clean=clean), subject="a")
    view, second = read_signal(local, "a:default"), int(raw.info["sfreq"])
    odd = view.electrodes.query("status != 'used'")
    assert odd[["label", "status"]].to_numpy().tolist() == [[raw.ch_names[5], status]]
    assert view.segments.query("status != 'used'")[["start", "status"]].to_numpy().tolist() == [
        [7, status]
    ]
    assert (signals.worst_segment(view), view.marked) == (7, {"in a span marked BAD": 1})

    pieces = raw.get_data()[:, : 20 * second].reshape(32, 20, second) * 1e6
    picture = signals.segments_scene(view, 480)
    bar, raster = ColorBar(picture, "peak to peak, µV"), shapes_of(picture, Raster)[0]
    assert bar(raster.pixels[9, 2, :3] / 255) == pytest.approx(
        np.ptp(pieces[9, 3]), abs=bar.precision
    )
    (clicked,) = tipped(shapes_of(picture), "Segment 7, at 7 s")
    (mark,) = (s for s in shapes_of(picture, Path) if s.parts[0][:, 1].max() == 9)
    assert (clicked.pick, mark.parts[0][0, 0]) == ("segment:7", clicked.parts[0][0, 0])

    used = np.delete(pieces, [2, 7] if clean else [2], axis=1)
    used = used - (np.delete(used, 5, axis=0) if clean else used).mean(axis=0)
    _, density = welch(used[5].ravel(), second, nperseg=second, noverlap=0)
    (chart,) = (own for own in panels(signals.spectra_scene(view, 480)) if tipped(own))
    x, y = tipped(chart, f"{raw.ch_names[5]}:")[0].parts[0][19]
    assert (x_axis(chart)(x), y_axis(chart)(y)) == pytest.approx(
        (20, 10 * np.log10(density[20])), abs=0.1
    )


def test_traces_are_the_files_samples_with_positive_up_and_a_true_scale(stored, raw, folder):
    trace, second = read_segment(stored, "a:default", 3), int(raw.info["sfreq"])
    assert (trace.start, trace.samples.tolist()) == (
        3,
        raw.get_data()[:, 3 * second : 4 * second].tolist(),
    )
    scene = signals.traces_scene(read_signal(stored, "a:default"), 3, trace, 440)
    (scale,) = (shape for shape in shapes_of(scene, Path) if shape.width == 2)
    (stated,) = (
        float(text.text[:-3]) for text in shapes_of(scene, Text) if text.text.endswith("µV")
    )
    (line,) = (shape for shape in shapes_of(scene) if shape.tip == raw.ch_names[16])
    drawn = -np.diff(line.parts[0][:, 1]) * stated / np.ptp(scale.parts[0][:, 1])
    assert drawn == pytest.approx(1e6 * np.diff(trace.samples[16]))
    assert str(folder) not in str(stored.rows("MATCH (r:Recording) RETURN r"))


def test_another_reading_of_the_file_in_another_study_changes_no_trace(
    stored, raw, folder, tmp_path
):
    right = read_segment(stored, "a:default", 1).samples
    (tmp_path / "labels.txt").write_text("\n".join(raw.ch_names[::-1]))
    relabeled = IngestSettings(bands=("alpha",), channels=str(tmp_path / "labels.txt"))
    with open_study(tmp_path / "other", create=True) as other:
        assert not ingest(other, folder / "a_raw.fif", relabeled, subject="a").failed
        assert read_signal(other, "a:default").electrodes["label"][0] == raw.ch_names[-1]
        assert (read_segment(other, "a:default", 1).samples == right).all()
    assert (read_segment(stored, "a:default", 1).samples == right).all()


def test_a_spike_leaves_its_trace_beside_its_name(stored):
    view, trace = read_signal(stored, "a:default"), read_segment(stored, "a:default", 1)

    def height():
        shapes = shapes_of(signals.traces_scene(view, 1, trace, 440), Path)
        (line,) = (shape for shape in shapes if shape.tip == view.electrodes["label"][16])
        return np.median(line.parts[0][:, 1])

    before = height()
    trace.samples[16, 20] = 0.5
    assert height() == pytest.approx(before, abs=0.5)


def test_a_trial_is_read_at_its_event(local, file, raw):
    raw.copy().set_annotations(mne.Annotations([1, 4, 9, 12], 0, "go")).save(
        file, overwrite=True, fmt="double", verbose="error"
    )
    ingest(
        local, file, IngestSettings(events=("go",), tmin=-0.5, tmax=0.5, timesteps=0), subject="a"
    )
    trace, second = read_segment(local, "a:go", 3), raw.info["sfreq"]
    assert (trace.start, trace.samples[0, 0]) == (-0.5, raw.get_data()[0, round(8.5 * second)])


def test_a_file_that_has_moved_or_changed_is_not_shown(local, raw, file):
    ingest(local, file, ALPHA, subject="a")
    moved = file.rename(file.with_name("b_raw.fif"))
    with pytest.raises(InputError, match="no longer where it was"):
        read_segment(local, "a:default", 1)
    assert ingest(local, moved, ALPHA, subject="a").counts == {"skipped": 1}
    assert read_segment(local, "a:default", 1).start == 0
    negated = raw.copy().apply_function(lambda x: -x)
    negated.save(moved, overwrite=True, fmt="double", verbose="error")
    with pytest.raises(InputError, match="has changed since it was ingested"):
        read_segment(local, "a:default", 1)
