"""The timeline of Ji et al. (2017): a line per electrode, through a block per FU."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cohgraph import LEVEL, REGIONS, FUMap
from cohgraph_app.figures.colors import MUTED, REGION_COLORS, Scale, coherence_scale, legible_on
from cohgraph_app.figures.fu_map import fu_tip, span
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import (
    INK,
    PAPER,
    Circle,
    Floats,
    Ints,
    Path,
    Scene,
    Shape,
    Text,
    box,
)
from cohgraph_queries import Evolution

_TOP, _LEFT = 58, 44
_LINES = 440  # the height of all lines together
_GAP = 13
_TAB, _BLOCK = 22, 52  # widths of a block's number, and of the whole block
_SMALL_MAP = 40


@dataclass(frozen=True)
class Block:
    """Electrodes from top to bottom. `fu` is their FU's number in its map; None for small FUs."""

    fu: int | None
    electrodes: tuple[int, ...]


def arrange(evolution: Evolution, *, untangle: bool = True) -> list[list[Block]]:
    """Each timestep's blocks from top to bottom: small FUs, then major ones from the front.

    Inside a block, lines go by region. Within a region they keep the order that they have at the
    timestep before, and at first the one after, so that they cross less.
    """
    layout = evolution.layout
    rank = [
        REGIONS.index(region) if region in REGIONS else len(REGIONS) for region in layout.regions
    ]
    columns = [_blocks(view.fu_map) for view in evolution.views]
    place = dict(enumerate(range(len(layout))))
    steps = range(len(columns))
    for t in (*reversed(steps), *steps):
        columns[t] = [
            Block(block.fu, tuple(sorted(block.electrodes, key=lambda e: (rank[e], place[e]))))
            for block in columns[t]
        ]
        if untangle:
            place = {e: i for i, e in enumerate(e for b in columns[t] for e in b.electrodes)}
    return columns


def timeline_scene(
    evolution: Evolution,
    colors: Mapping[int, str],
    *,
    partial_maps: bool = False,
    links: bool = True,
    scale: Scale | None = None,
) -> Scene:
    timeline = _Timeline(evolution, partial_maps)
    shapes = [
        *timeline.ticks(),
        *timeline.backs(colors),
        *timeline.lines(),
        *timeline.veils(),
        *timeline.selections(),
        *(timeline.links(scale) if links else ()),
        *timeline.tabs(colors),
        *(timeline.partial_maps() if partial_maps else ()),
    ]
    return Scene(timeline.width, timeline.bottom + 10, shapes)


def _blocks(fu_map: FUMap) -> list[Block]:
    small = tuple(e for fu in fu_map.fus if not fu.major for e in fu.electrodes)
    major = sorted(fu_map.major, key=lambda fu: (-round(fu.y, 9), fu.x))
    blocks = [Block(fu.number, fu.electrodes) for fu in major]
    return [Block(None, small), *blocks] if small else blocks


class _Timeline:
    """The geometry, and the layers of shapes that follow from it."""

    def __init__(self, evolution: Evolution, partial_maps: bool) -> None:
        self.evolution, self.columns = evolution, arrange(evolution)
        steps, count = evolution.dynamic.shape
        self.pitch = min(_LINES / count, 12)
        self.block = _BLOCK + _SMALL_MAP * partial_maps
        self.step = max(self.block + 100, min(720 / steps, 320))
        self.lefts: Floats = _LEFT + self.step * np.arange(steps, dtype=float)
        self.width = self.lefts[-1] + self.block + 44
        least = _SMALL_MAP - 8 if partial_maps else 0
        heights = [[max(len(b.electrodes) * self.pitch, least) for b in c] for c in self.columns]
        self.bottom = _TOP + max(sum(h) + _GAP * (len(h) - 1) for h in heights)
        self.y = np.empty((steps, count))
        for t, (blocks, own) in enumerate(zip(self.columns, heights, strict=True)):
            spare = self.bottom - _TOP - sum(own)
            gap = spare / max(len(blocks) - 1, 1)
            top = _TOP + (spare / 2 if len(blocks) == 1 else 0)
            for block, height in zip(blocks, own, strict=True):
                offsets = np.arange(len(block.electrodes)) - (len(block.electrodes) - 1) / 2
                self.y[t, list(block.electrodes)] = top + height / 2 + offsets * self.pitch
                top += height + gap

    def ticks(self) -> Iterator[Shape]:
        """What is clicked for a timestep's map, and between two for the time-annotated map."""
        for t, (left, view) in enumerate(zip(self.lefts, self.evolution.views, strict=True), 1):
            middle, tag = left + self.block / 2, f"view:{t}"
            yield from self._tick(left - 4, self.block + 8, tag, f"FU map of timestep {t}", 0.1)
            yield Text(middle, 13, str(t), 12, bold=True)
            yield Text(middle, 37, span(view.network), 10)
            if left_out := self.evolution.gaps.get(t):
                yield Text(middle, 49, f"{left_out:g} s left out", 10, bold=True)
            if t < len(self.lefts):
                gap, tip = self.step - self.block - 12, f"Changes from timestep {t} to {t + 1}"
                yield from self._tick(left + self.block + 6, gap, f"view:{t}-{t + 1}", tip, 0.035)
                yield Text(middle + self.step / 2, 13, f"{t} → {t + 1}", 10, opacity=0.7)
                if (p := self.evolution.changes.get(t + 1)) is not None:
                    verdict = f"changed, p = {p:.2g}" if p <= LEVEL else f"p = {p:.2g}"
                    yield Text(
                        middle + self.step / 2,
                        50,
                        verdict,
                        10,
                        bold=p <= LEVEL,
                        opacity=1 if p <= LEVEL else 0.6,
                    )

    def veils(self) -> Iterator[Shape]:
        """What happens in a transition that is not significant may all be noise."""
        for timestep, p in self.evolution.changes.items():
            if p > LEVEL:
                left, height = self.lefts[timestep - 2] + self.block, self.bottom - _TOP + 4
                yield Path(
                    box(left, _TOP - 2, self.step - self.block, height), fill=PAPER, opacity=0.72
                )

    def backs(self, colors: Mapping[int, str]) -> Iterator[Shape]:
        for t, block, number, top, height in self._placed():
            yield Path(
                box(self.lefts[t], top, self.block, height),
                fill=colors.get(number, MUTED),
                opacity=0.25,
                tags=(f"fu:{number}",),
                pick=f"fu:{number}" if number else None,
                tip=self._tip(t, block, number),
            )

    def lines(self) -> Iterator[Shape]:
        layout, steps = self.evolution.layout, np.arange(len(self.lefts))
        for e, (label, region) in enumerate(zip(layout.labels, layout.regions, strict=True)):
            tag = f"electrode:{e}"
            yield Path(
                [self._course(e, steps)],
                flowing=True,
                stroke=REGION_COLORS.get(str(region), MUTED),
                width=min(0.68 * self.pitch, 5),
                opacity=0.85,
                tags=(tag, f"region:{region}", "fu:"),
                hover=tag,
                tip=f"{label} ({region})",
            )
            size, crowded = min(self.pitch + 1, 10), self.pitch < 6.5
            yield Text(
                _LEFT - 7,
                self.y[0, e],
                label,
                10 if crowded else size,
                "end",
                tags=(tag,),
                hidden=crowded,
            )

    def selections(self) -> Iterator[Shape]:
        """For each dynamic FU, its electrodes' lines for as long as they are in it."""
        dynamic, regions = self.evolution.dynamic, self.evolution.layout.regions
        parts: dict[tuple[int, str], list[Floats]] = {}
        for e, numbers in enumerate(dynamic.T):
            for run in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1):
                if number := int(numbers[run[0]]):
                    parts.setdefault((number, str(regions[e])), []).append(self._course(e, run))
        for (number, region), courses in parts.items():
            yield Path(
                courses,
                flowing=True,
                stroke=REGION_COLORS.get(region, MUTED),
                width=min(0.68 * self.pitch, 5),
                hidden=True,
                tags=(f"fu:{number}",),
            )

    def links(self, shared: Scale | None) -> Iterator[Shape]:
        """An arc beside the blocks for each inter-FU link, wider the farther it reaches."""
        turn = np.linspace(0, np.pi, 15)
        for t, view in enumerate(self.evolution.views):
            fu_map, scale = view.fu_map, shared or coherence_scale(view.fu_map.threshold)
            for link in fu_map.links:
                members = [list(fu_map.fus[n].electrodes) for n in (link.first, link.second)]
                a, b = (self.y[t, electrodes].mean() for electrodes in members)
                numbers = [self.evolution.dynamic[t, electrodes[0]] for electrodes in members]
                reach = 7 + 32 * abs(a - b) / (self.bottom - _TOP)
                x = self.lefts[t] + self.block + reach * np.sin(turn)
                arc = [np.column_stack([x, (a + b) / 2 + (a - b) / 2 * np.cos(turn)])]
                tags = tuple(f"fu:{number}" for number in numbers)
                tip = f"Dynamic FUs {numbers[0]} and {numbers[1]}: coherence {link.coherence:.3f}"
                yield Path(arc, stroke="#ffffff", width=3, opacity=0.75, tags=tags)
                yield Path(arc, stroke=scale(link.coherence), width=1.6, tags=tags, tip=tip)

    def tabs(self, colors: Mapping[int, str]) -> Iterator[Shape]:
        for t, block, number, top, height in self._placed():
            left, tags, tip = self.lefts[t], (f"fu:{number}",), self._tip(t, block, number)
            if not number:
                yield Path(box(left, top, self.block, height), fill=PAPER, opacity=0.6)
                continue
            yield Path(box(left, top, self.block, height), fill="#00000000", pick=tags[0], tip=tip)
            yield Path(box(left, top, _TAB, height), fill=PAPER)
            is_weak = block.fu in self.evolution.views[t].weak
            fill, color = (PAPER, INK) if is_weak else (colors[number], legible_on(colors[number]))
            outline = colors[number] if is_weak else None
            yield Path(
                box(left, top, _TAB, height),
                fill=fill,
                stroke=outline,
                tags=tags,
                pick=tags[0],
                tip=tip,
            )
            yield Text(
                left + _TAB / 2, top + height / 2, str(number), 10, bold=True, fill=color, tags=tags
            )

    def partial_maps(self) -> Iterator[Shape]:
        head = head_of(self.evolution.layout, _SMALL_MAP)
        for t, block, number, top, height in self._placed():
            if number:
                x, y = center = np.array([self.lefts[t] + _BLOCK + 18, top + height / 2])
                area = [ring + center - head.center for ring in head.area(block.electrodes)]
                tag = f"fu:{number}"
                yield Circle(x, y, head.radius, fill="#ffffff", stroke=MUTED, tags=(tag,), pick=tag)
                yield Path(area, fill="#111111", tags=(tag, "map:partial"))

    def _placed(self) -> Iterator[tuple[int, Block, int, float, float]]:
        """Each block with its timestep's index, its dynamic FU, its top and its height."""
        for t, blocks in enumerate(self.columns):
            for block in blocks:
                first = block.electrodes[0]
                top, height = self.y[t, first] - self.pitch / 2, len(block.electrodes) * self.pitch
                yield t, block, int(self.evolution.dynamic[t, first]), top, height

    def _course(self, electrode: int, steps: Ints) -> Floats:
        x = np.column_stack([self.lefts[steps], self.lefts[steps] + self.block]).ravel()
        return np.column_stack([x, self.y[steps, electrode].repeat(2)])

    def _tick(self, left: float, width: float, tag: str, tip: str, shade: float) -> Iterator[Shape]:
        yield Path(box(left, 26, width, self.bottom - 20), fill="#00000000", pick=tag)
        yield Path(box(left, 2, width, 22), fill=INK, opacity=shade, pick=tag, tip=tip)
        yield Path(box(left, 2, width, 22), stroke=INK, width=1.6, hidden=True, tags=(tag,))

    def _tip(self, t: int, block: Block, number: int) -> str:
        if block.fu is None:
            return f"{len(block.electrodes)} electrodes in small FUs"
        view = self.evolution.views[t]
        return fu_tip(view.fu_map.fus[block.fu], number, view.support)
