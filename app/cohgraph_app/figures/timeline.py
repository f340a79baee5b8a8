"""The timeline of Ji et al. (2017): a line per electrode, through a block per FU."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cohgraph import LEVEL, REGIONS, FUMap
from cohgraph.science.arrays import Floats, Ints
from cohgraph_app.figures.colors import (
    DARK,
    GRAYS,
    MUTED,
    REGION_COLORS,
    distinct_colors,
    legible_on,
)
from cohgraph_app.figures.fu_map import fu_tip, link_width, span, strongest_links
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import (
    INK,
    PAPER,
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    box,
    room,
    text_width,
)
from cohgraph_queries import Evolution

_TOP, _LEFT = 66, 38
_LINES = 300  # the height of all lines together, in a timeline of the usual width
_GAP = 9
_TAB, _BLOCK = 28, 44  # widths of a block's number, and of the whole block
_LEAST = 12  # the height that a number needs
_SMALL_MAP = 40
WIDTH = 620


@dataclass(frozen=True)
class Block:
    """Electrodes from top to bottom. `fu` is their FU's number in its map; None for small FUs."""

    fu: int | None
    electrodes: tuple[int, ...]


def dynamic_colors(evolution: Evolution) -> dict[int, str]:
    return distinct_colors(evolution.dynamic, evolution.layout.neighbor_pairs)


def arrange(evolution: Evolution) -> list[list[Block]]:
    """Each timestep's blocks from top to bottom: small FUs, then major ones from the front.

    Inside a block, lines go by region. Within a region they keep the order that they have at the
    timestep before, and at first the one after, so that they cross less.
    """
    regions = evolution.layout.regions
    rank = [REGIONS.index(region) if region in REGIONS else len(REGIONS) for region in regions]
    columns = [_blocks(view.fu_map) for view in evolution.views]
    place = {e: e for e in range(len(regions))}
    steps = range(len(columns))
    for t in (*reversed(steps), *steps):
        columns[t] = [
            Block(block.fu, tuple(sorted(block.electrodes, key=lambda e: (rank[e], place[e]))))
            for block in columns[t]
        ]
        place = {e: i for i, e in enumerate(e for b in columns[t] for e in b.electrodes)}
    return columns


def timeline_scene(
    evolution: Evolution,
    width: float,
    *,
    by_region: bool,
    partial_maps: bool = False,
    links: bool = True,
    buttons: bool = True,
) -> Scene:
    """Color shows the dynamic FUs, or the regions. It grows past `width` if it needs to."""
    timeline = _Timeline(evolution, width, by_region, partial_maps)
    header = [*(timeline.buttons() if buttons else ()), *timeline.header()]
    shapes = [
        *timeline.backs(),
        *timeline.lines(),
        *timeline.runs(),
        *timeline.veils(),
        *timeline.gaps(),
        *(timeline.links() if links else ()),
        *timeline.tabs(),
        *(timeline.partial_maps() if partial_maps else ()),
        *(replace(shape, sticky=(0, timeline.bottom)) for shape in header),
    ]
    return Scene(timeline.width, timeline.bottom + (22 if evolution.gaps else 6), shapes)


def _blocks(fu_map: FUMap) -> list[Block]:
    small = tuple(e for fu in fu_map.fus if not fu.major for e in fu.electrodes)
    major = sorted(fu_map.major, key=lambda fu: (-round(fu.y, 9), fu.x))
    blocks = [Block(fu.number, fu.electrodes) for fu in major]
    return [Block(None, small), *blocks] if small else blocks


class _Timeline:
    """The geometry, and the layers of shapes that follow from it."""

    def __init__(
        self, evolution: Evolution, width: float, by_region: bool, partial_maps: bool
    ) -> None:
        self.evolution = evolution
        self.colors = None if by_region else dynamic_colors(evolution)
        self.region_colors = [REGION_COLORS.get(str(r), MUTED) for r in evolution.layout.regions]
        self.columns = arrange(evolution)
        steps, count = evolution.dynamic.shape
        self.pitch = min(_LINES * max(1 if room() == np.inf else 0.6, width / WIDTH) / count, 14)
        self.line_width = min(0.68 * self.pitch, 5)
        self.block = _BLOCK + _SMALL_MAP * partial_maps
        fitting = (width - _LEFT - self.block - 30) / max(steps - 1, 1)
        self.step = max(self.block + 46, min(fitting, 320))
        if room() < np.inf and fitting < self.step:  # paper cannot be panned
            share = (width - _LEFT - 30) / ((steps - 1) * self.step + self.block)
            self.step, self.block = share * self.step, share * self.block
        self.tab = min(_TAB, self.block)
        self.lefts: Floats = _LEFT + self.step * np.arange(steps, dtype=float)
        self.width = self.lefts[-1] + self.block + 30
        least = _SMALL_MAP - 8 if partial_maps else _LEAST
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

    def header(self) -> Iterator[Shape]:
        is_wide = self.step > 64
        for t, (left, view) in enumerate(zip(self.lefts, self.evolution.views, strict=True), 1):
            middle = left + self.block / 2
            yield Text(middle, 13, str(t), 13, bold=True, optional=True)
            if text_width(when := span(view.network), 11) < self.step - 4:
                yield Text(middle, 37, when, optional=True)
            elif view.network.start is not None:
                yield Text(middle, 37, f"{view.network.start:.3g} s", optional=True)
            if (p := self.evolution.changes.get(t + 1)) is not None:
                text = f"p = {p:.2g}" if is_wide else f"{p:.2g}".removeprefix("0")
                yield Text(middle + self.step / 2, 53, text, bold=p <= LEVEL, is_name=True)
        if self.evolution.changes and not is_wide:
            yield Text(_LEFT - 7, 53, "p", anchor="end")

    def buttons(self) -> Iterator[Shape]:
        """What is clicked for a timestep's map, and between two for the time-annotated map."""
        yield Path(box(0, -1, self.width, _TOP - 4), fill=PAPER, control=True)
        for t, left in enumerate(self.lefts, 1):
            yield from self._button(left, self.block, f"view:{t}", f"FU map of timestep {t}")
            if t < len(self.lefts):
                gap, tip = self.step - self.block - 6, f"Changes from timestep {t} to {t + 1}"
                yield from self._button(left + self.block + 3, gap, f"view:{t}-{t + 1}", tip)
                yield Text(left + (self.block + self.step) / 2, 13, "→", control=True)

    def gaps(self) -> Iterator[Shape]:
        for t, seconds in self.evolution.gaps.items():
            middle = self.lefts[t - 1] + self.block / 2
            yield Text(middle, self.bottom + 12, f"{seconds:g} s left out", bold=True, is_name=True)

    def veils(self) -> Iterator[Shape]:
        """What happens in a transition that is not significant may all be noise."""
        for timestep in range(2, len(self.lefts) + 1):
            if self.evolution.changes.get(timestep, 1) > LEVEL:
                left, height = self.lefts[timestep - 2] + self.block, self.bottom - _TOP + 4
                veil = box(left, _TOP - 2, self.step - self.block, height)
                yield Path(veil, fill=PAPER, opacity=0.72)

    def backs(self) -> Iterator[Shape]:
        for t, block, number, top, height in self._placed():
            back, tag = box(self.lefts[t], top, self.block, height), f"fu:{number}"
            fill, pick = (self.colors or {}).get(number, MUTED), tag if number else None
            tip = self._tip(t, block)
            yield Path(back, fill=fill, opacity=0.25, tags=(tag,), pick=pick, tip=tip)

    def lines(self) -> Iterator[Shape]:
        layout = self.evolution.layout
        steps = np.arange(len(self.lefts))
        by_region = self.colors is None
        for e, (label, region) in enumerate(zip(layout.labels, layout.regions, strict=True)):
            tag = f"electrode:{e}"
            yield Path(
                [self._course(e, steps)],
                flowing=True,
                stroke=self.region_colors[e] if by_region else MUTED,
                width=self.line_width,
                opacity=0.85 if by_region else 0.5,
                tags=(tag, f"region:{region}", "fu:"),
                hover=tag,
                tip=f"{label} ({region})",
            )
            size = min(self.pitch + 0.5, 11)
            is_small = size < 7 or text_width(label, size) > _LEFT
            size = min(size, 6.9) if is_small else size
            yield Text(
                _LEFT - 7,
                self.y[0, e],
                label,
                size,
                "end",
                tags=(tag,),
                control=is_small,
                optional=True,
            )

    def runs(self) -> Iterator[Shape]:
        """For each dynamic FU, its electrodes' lines for as long as they are in it."""
        parts: dict[tuple[int, str], list[Floats]] = {}
        for e, numbers in enumerate(self.evolution.dynamic.T):
            for run in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1):
                if number := int(numbers[run[0]]):
                    color = self.colors[number] if self.colors else self.region_colors[e]
                    parts.setdefault((number, color), []).append(self._course(e, run))
        for (number, color), courses in parts.items():
            yield Path(
                courses,
                flowing=True,
                stroke=color,
                width=self.line_width,
                hidden=self.colors is None,
                tags=(f"fu:{number}", "electrode:"),
            )

    def links(self) -> Iterator[Shape]:
        """An arc beside the blocks for each inter-FU link; the weaker only for a selected FU."""
        turn = np.linspace(0, np.pi, 15)
        for t, view in enumerate(self.evolution.views):
            for link in (fu_map := view.fu_map).links:
                members = [list(fu_map.fus[n].electrodes) for n in (link.first, link.second)]
                a, b = (self.y[t, electrodes].mean() for electrodes in members)
                one, other = (self.evolution.dynamic[t, electrodes[0]] for electrodes in members)
                reach = 6 + 22 * abs(a - b) / (self.bottom - _TOP)
                x = self.lefts[t] + self.block + reach * np.sin(turn)
                yield Path(
                    [np.column_stack([x, (a + b) / 2 + (a - b) / 2 * np.cos(turn)])],
                    stroke=INK,
                    width=link_width(link.coherence),
                    tags=(f"fu:{one}", f"fu:{other}"),
                    tip=f"Dynamic FUs D{one} and D{other}: coherence {link.coherence:.3f}",
                    hidden=link not in strongest_links(fu_map),
                )

    def tabs(self) -> Iterator[Shape]:
        for t, block, number, top, height in self._placed():
            left, tags = self.lefts[t], (f"fu:{number}",)
            tip = self._tip(t, block)
            if not number:
                yield Path(box(left, top, self.block, height), fill=PAPER, opacity=0.6)
                continue
            yield Path(box(left, top, self.block, height), fill="#00000000", pick=tags[0], tip=tip)
            top = top - max(0, _LEAST - height) / 2
            height = max(height, _LEAST)
            tab = box(left, top, self.tab, height)
            own = (self.colors or {}).get(number, GRAYS[1])
            is_weak = block.fu in self.evolution.views[t].weak
            fill, ring, color = (PAPER, own, INK) if is_weak else (own, None, legible_on(own))
            yield Path(tab, fill=PAPER)
            yield Path(tab, fill=fill, stroke=ring, tags=tags, pick=tags[0], tip=tip)
            x, y = left + self.tab / 2, top + min(height / 2, 9)
            sticky = (top - _TOP + 4, max(0, height - 18))
            name = f"D{number}"
            size = min(11, 11 * (self.tab + 1) / text_width(name, 11, bold=True))
            if size > 7:
                yield Text(
                    x, y, name, size, bold=True, fill=color, tags=tags, sticky=sticky, is_name=True
                )

    def partial_maps(self) -> Iterator[Shape]:
        layout = self.evolution.layout
        size = max(self.block - self.tab - 4, 2) if self.block < _BLOCK + _SMALL_MAP else _SMALL_MAP
        head = head_of(layout, size * (0.64 if layout.space == "cortex" else 1))
        for t, block, number, top, height in self._placed():
            if number:
                x, y = center = np.array(
                    [self.lefts[t] + self.block - 0.55 * size, top + height / 2]
                )
                area = [ring + center - head.center for ring in head.area(block.electrodes)]
                tag = f"fu:{number}"
                yield Circle(x, y, head.radius, fill="#ffffff", stroke=MUTED, tags=(tag,), pick=tag)
                yield Path(area, fill=DARK, tags=(tag, "map:partial"))

    def _placed(self) -> Iterator[tuple[int, Block, int, float, float]]:
        """Each block with its timestep's index, its dynamic FU, its top and its height."""
        for t, blocks in enumerate(self.columns):
            for block in blocks:
                first = block.electrodes[0]
                top = self.y[t, first] - self.pitch / 2
                height = len(block.electrodes) * self.pitch
                yield t, block, int(self.evolution.dynamic[t, first]), top, height

    def _course(self, electrode: int, steps: Ints) -> Floats:
        x = np.column_stack([self.lefts[steps], self.lefts[steps] + self.block]).ravel()
        return np.column_stack([x, self.y[steps, electrode].repeat(2)])

    def _button(self, left: float, width: float, tag: str, tip: str) -> Iterator[Shape]:
        place = box(left, 2, width, 22)
        yield Path(place, fill=INK, opacity=0.08, pick=tag, tip=tip, control=True)
        yield Path(place, stroke=INK, width=1.6, hidden=True, tags=(tag,), control=True)

    def _tip(self, t: int, block: Block) -> str:
        if block.fu is None:
            return f"{len(block.electrodes)} electrodes in small FUs"
        view = self.evolution.views[t]
        return fu_tip(view.fu_map.fus[block.fu], self.evolution.dynamic[t], view.support)
