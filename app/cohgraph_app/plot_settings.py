"""The settings of a figure. The command line reads them without loading any science."""

from dataclasses import KW_ONLY, dataclass

from cohgraph import InputError
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import described, option
from cohgraph_queries.settings import Testing


@described
@dataclass(frozen=True)
class PlotSettings(Testing):
    """What a figure shows, and its size. The settings of a test count for its figures."""

    recording: str | None = option(
        None, "The recording's id. Or choose it with --subject and --condition."
    )
    subject: str | None = option(None, "The recording's subject.")
    bands: tuple[str, ...] = option(
        (),
        "The band; by default alpha. Group maps take several, and by default show all.",
    )
    timestep: int = option(0, "The timestep; for annotated, the later of two.")
    _: KW_ONLY
    against: str | None = option(
        None, "For annotated: a second recording, shown in the inner cells."
    )
    highlight: int | None = option(None, "Highlight this dynamic FU.")
    partial_maps: bool = option(False, "For timeline: add each block's partial FU map.")
    no_links: bool = option(False, "For timeline: leave out the arcs between FUs.")
    bundling: str | None = option(None, "For hyperedges and similarity: the bundling's name.")
    labels: bool = option(False, "For map and links: name the electrodes.")
    metric: str | None = option(None, "For course and effect: a summary measure, or a link.")
    link: tuple[str, str] | None = option(
        None, "For course: two units of the atlas. Name one twice for the mean within it."
    )
    color: str | None = option(None, "For timelines and map: what color shows, fu or region.")
    formula: str | None = option(None, "For main, overview, effect, clusters, checks: the model.")
    term: str | None = option(None, "The model's term; by default its last.")
    timesteps: tuple[str, ...] = option((), "The model's timesteps, or all; repeat for more.")
    query: str | None = option(None, "For query: a query's name, or a Cypher statement.")
    params: tuple[str, ...] = option((), "For query: a parameter, as KEY=VALUE; repeat for more.")
    width: float | None = option(None, "The figure's width in mm.")
    font_size: float | None = option(None, "The size of labels in points; 8 with --width, else 10.")
    dpi: int = option(300, "The resolution of a PNG.")
    title: str | None = option(None, "A title over the figure.")
    segment: int | None = option(None, "For traces: the segment, from 1; by default the worst.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("color", self.color or "fu", ("fu", "region"))
        limits = {"width": (30, 2000), "font_size": (3, 48), "dpi": (30, 2400)}
        for name, (least, most) in limits.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} is {value:g}; give {least} to {most}.")
