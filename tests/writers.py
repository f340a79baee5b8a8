"""Write a recording as equipment and toolboxes do, compute it, and work out what it should give."""

import struct
from xml.sax.saxutils import escape

import mne
import numpy as np
import pytest
from antio.libeep import pyeep
from scipy.io import savemat

from cohgraph import InputError
from cohgraph.notices.wording import note_lines
from cohgraph_ingest import IngestSettings, Source
from cohgraph_ingest.identity import identify
from cohgraph_ingest.preparing import electrodes_of, outline_of
from cohgraph_ingest.preprocessing.events import literal_labels
from cohgraph_ingest.readers import open_source
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.sources.discovery import discover

TEN = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


def recording_of(data, **settings):
    """What an ingest would store. Storing takes four times as long, and is the same for all."""
    settings = IngestSettings(**{"bands": ("alpha",), "timesteps": 0} | settings)
    (source,), _ = discover([Source(data, "s")], tables=False)
    with mne.use_log_level("error"):
        opened = open_source(source, settings)
        electrodes, identity = electrodes_of(opened, settings), identify(source, opened)
        literal = literal_labels(opened, settings) if isinstance(opened, Signal) else ()
        ((label, own),) = settings.per_recording(literal).items()
        outline = outline_of(source, opened, electrodes, label, own, identity, None)
        return outline.prepare().computed(()) if outline.prepare else outline.recording


def computed(data, **settings):
    """As `samples.stored`, without a study: the layout, the whole alpha network and the notes."""
    recording = recording_of(data, **settings)
    (network,) = (one for one in recording.networks if (one.band, one.timestep) == ("alpha", 0))
    return recording.layout, network, " ".join(note_lines(recording.notes))


def refusal(data, **settings):
    with pytest.raises(InputError) as raised:
        recording_of(data, **{"bands": (), "timesteps": IngestSettings().timesteps} | settings)
    return str(raised.value)


def alpha_by_hand(data, starts, sfreq=100, average=True):
    """Alpha coherence of (channels, samples), from segments of 1 s at these samples."""
    data = data - average * data.mean(axis=0)
    spectra = np.fft.rfft([data[:, at : at + sfreq] for at in starts])[..., 8:13]
    cross = np.einsum("sif,sjf->fij", spectra, spectra.conj())
    power = np.einsum("fii->fi", cross).real
    return (np.abs(cross) ** 2 / power[:, :, None] / power[:, None]).mean(axis=0)


def written(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def with_trigger(raw, codes, name="STI 014"):
    info = mne.create_info([name], raw.info["sfreq"], "stim")
    return raw.copy().add_channels([mne.io.RawArray([codes], info, verbose="error")])


def write_ant(raw, path):
    channels = pyeep.create_channel_info()
    for label in raw.ch_names:
        pyeep.add_channel(channels, label, "ref", "uV")
    handle = pyeep.write_cnt(str(path), round(raw.info["sfreq"]), channels, 0)
    pyeep.add_samples(handle, (raw.get_data().T * 1e6).ravel().tolist(), len(raw.ch_names))
    pyeep.close(handle)
    return path


def write_nicolet(raw, path):
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-01 10:00:00.000\nnum_samples={raw.n_times}\n"
        f"sample_freq={raw.info['sfreq']}\nconversion_factor=0.01\n"
        f"num_channels={len(raw.ch_names)}\nelec_names=[{','.join(raw.ch_names)}]\n"
    )
    (raw.get_data().T * 1e8).round().astype("<i2").tofile(path)
    return path


def write_curry7(raw, path):
    def listed(name, rows):
        body = "".join(f"{row}\n" for row in rows)
        return f"\n{name} START\n\n{name} END\n\n{name} START_LIST\n{body}{name} END_LIST\n"

    count = len(raw.ch_names)
    path.with_suffix(".dap").write_text(
        f"DATA_PARAMETERS START\n NumSamples = {raw.n_times}\n NumChannels = {count}\n"
        f" NumTrials = 1\n SampleFreqHz = {raw.info['sfreq']}\n DataFormat = FLOAT\n"
        f" SampleTimeUsec = {1e6 / raw.info['sfreq']}\n DataSampOrder = SAMP\n"
        " StartYear = 2020\n StartMonth = 1\n StartDay = 1\n StartHour = 0\n StartMin = 0\n"
        " StartSec = 0\n StartMillisec = 0\n DataByteOrder = INTEL\n AmplifierInfo = \n"
        "DATA_PARAMETERS END\n"
        f"\nDEVICE_PARAMETERS START\n DataUnit = uV\n NumChanThisGroup = {count}\n"
        "DEVICE_PARAMETERS END\n" + listed("IMPEDANCE_VALUES", ["5 " * count])
    )
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    sensors = [" ".join(map(str, places[name] * [-1e3, -1e3, 1e3])) for name in raw.ch_names]
    path.with_suffix(".rs3").write_text(listed("LABELS", raw.ch_names) + listed("SENSORS", sensors))
    (raw.get_data().T * 1e6).astype("<f4").tofile(path)
    return path


def write_fieldtrip(raw, path, spans, running=True, **more):
    trials, times = np.empty((2, 1, len(spans)), dtype=object)
    for i, (start, stop) in enumerate(spans):
        trials[0, i] = raw.get_data(start=start, stop=stop) * 1e6
        times[0, i] = raw.times[start:stop] - (0 if running else raw.times[start])
    labels = np.array(raw.ch_names, dtype=object)[:, None]
    structure = {"label": labels, "trial": trials, "time": times, "fsample": raw.info["sfreq"]}
    savemat(path, {"data": structure | more})
    return path


def write_eeglab(raw, path):
    """With its samples in an .fdt."""
    (raw.get_data().T * 1e6).astype("<f4").tofile(path.with_suffix(".fdt"))
    header = {"nbchan": len(raw.ch_names), "pnts": raw.n_times, "trials": 1, "xmin": 0.0}
    header |= {"srate": raw.info["sfreq"], "data": path.with_suffix(".fdt").name, "event": []}
    header["chanlocs"] = np.array([(name,) for name in raw.ch_names], dtype=[("labels", object)])
    savemat(path, {"EEG": header}, appendmat=False)
    return path


def write_xdf(raw, path, clock, markers=(), marker_offset=0.0):
    """`markers` are (time, label) on the EEG's clock; their stream's own is off by the offset."""

    def chunk(tag, stream, content):
        content = struct.pack("<H", tag) + (struct.pack("<I", stream) if stream else b"") + content
        return b"\x04" + struct.pack("<I", len(content)) + content

    def stream(number, kind, count, rate, form, samples, offset, desc=""):
        header = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc>{desc}</desc></info>"
        )
        body = b"".join(b"\x08" + struct.pack("<d", at - offset) + held for at, held in samples)
        offsets = (struct.pack("<dd", at - offset, offset) for at in (clock[0], clock[-1]))
        return (
            chunk(2, number, header.encode())
            + chunk(3, number, b"\x04" + struct.pack("<I", len(samples)) + body)
            + b"".join(chunk(4, number, each) for each in offsets)
            + chunk(6, number, f"<info><sample_count>{len(samples)}</sample_count></info>".encode())
        )

    channels = "".join(
        f"<channel><label>{escape(name)}</label><unit>microvolts</unit><type>EEG</type></channel>"
        for name in raw.ch_names
    )
    rows = [row.tobytes() for row in (raw.get_data().T * 1e6).astype("<f4")]
    words = [(at, bytes([1, len(label)]) + label.encode()) for at, label in markers]
    shape = (len(raw.ch_names), raw.info["sfreq"], "float32")
    samples = list(zip(clock, rows, strict=True))
    path.write_bytes(
        b"XDF:"
        + chunk(1, 0, b"<info><version>1.0</version></info>")
        + stream(1, "Markers", 1, 0, "string", words, marker_offset)
        + stream(2, "EEG", *shape, samples, 0.0, f"<channels>{channels}</channels>")
    )
    return path
