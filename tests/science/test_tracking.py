import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import FUMap, Layout, track_fus, variation_of_information
from cohgraph.science.arrays import number_by_first_member

ROW = Layout("abcdefgh", [(x, x % 2) for x in range(8)])


def as_map(labels, layout=ROW, min_size=2):
    labels = number_by_first_member(np.array(list(labels)))
    return FUMap(labels, np.ones((len(layout),) * 2), layout, 0.2, min_size)


def test_the_authors_18_dynamic_fus(data):
    table = pd.read_csv(data / "reference/dynamic-fus/electrodes.csv")
    layout = Layout(table.label, table[["x", "y"]])
    timesteps = json.loads((data / "reference/dynamic-fus/fus.json").read_text())["timesteps"]
    expected = np.zeros((5, len(layout)), dtype=int)
    for row, fus in zip(expected, timesteps, strict=True):
        for fu in fus:
            row[table.label.isin(fu["electrodes"])] = fu["dynamic_label"]
    alone = -np.arange(1, len(layout) + 1)
    tracks = track_fus([as_map(np.where(row, row, alone), layout, 4) for row in expected], layout)
    assert len(tracks.dynamic_fus) == 18
    assert variation_of_information(tracks.labels.ravel(), expected.ravel()) == 0


def test_the_larger_part_of_a_split_continues_and_a_merge_ends_the_other():
    tracks = track_fus([as_map("aaaaaaaa"), as_map("aaaaabbb"), as_map("aaaaaaaa")], ROW)
    assert [(d.first_timestep, d.lifespan) for d in tracks.dynamic_fus] == [(1, 3), (2, 1)]
    flows = [(flow.timestep, flow.electrodes, flow.continues) for flow in tracks.flows]
    assert flows == [(1, 5, True), (1, 3, False), (2, 5, True), (2, 3, False)]


def test_a_drifting_fu_ends_when_it_leaves_its_core():
    tracks = track_fus([as_map("xxxx1234"), as_map("12xxxx34"), as_map("1234xxxx")], ROW)
    assert [sorted(d.core) for d in tracks.dynamic_fus] == [[2, 3], [4, 5, 6, 7]]


@given(st.lists(st.text("abc", min_size=8, max_size=8), min_size=1, max_size=6))
def test_each_major_fu_is_in_one_dynamic_fu_whose_core_is_what_they_share(partitions):
    maps = [as_map(labels) for labels in partitions]
    seen = []
    for dynamic in track_fus(maps, ROW).dynamic_fus:
        steps = list(enumerate(dynamic.fus, dynamic.first_timestep - 1))
        assert dynamic.core
        assert dynamic.core == set.intersection(*(set(maps[t].fus[n].electrodes) for t, n in steps))
        seen += steps
    assert sorted(seen) == [(t, fu.number) for t, m in enumerate(maps) for fu in m.major]
