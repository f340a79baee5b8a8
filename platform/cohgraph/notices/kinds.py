"""The words for each kind of notice.

A template names the notice's facts, and may name its `subject`, `recordings`, `channels` and
`band`. A list is cut short at the number after its colon.
"""

from typing import Literal, NamedTuple

from cohgraph.words.remedies import Remedy, run, use

Level = Literal["information", "warning", "serious", "omission"]
Bearing = Literal["all", "claims", "fus", "time", "nothing"]


class Kind(NamedTuple):
    """Notices of one kind share a line: the `problem`, then `each` of them, then the remedy.

    Those that differ in the fact `apart` get lines of their own.
    """

    problem: str
    remedy: Remedy | None = None
    each: str = ""
    bears_on: Bearing = "all"
    apart: str = ""
    level: Level = "warning"


RECOVERY = (  # of the benchmark cortex_recovery
    "In a simulation, 19 electrodes put 47% of the connections in the right place, 32 put 56%, "
    "and 64 put 69%."
)
CLEAN = Remedy("Run {}.", run("recompute", clean=True))
_WITHOUT_THEM = Remedy("Run {} for those.", run("recompute", exclude=None))
_ALIKE = Remedy("That biases comparisons; recompute or ingest them alike.")
_ADD_SPECTRA = Remedy("For a file of signals, ingesting it again adds them.")

# What a note of ingest means for a cohort. Any other note is told in its own words.
OTHER_NOTE = Kind("Ingest warned")
NOTES = {
    "noisy channel": Kind("Noisy channels can raise all coherence", CLEAN),
    "outlying segments": Kind("Segments with outlying power can dominate coherence", CLEAN),
    "artifact": Kind("Large artifacts may dominate coherence", CLEAN),
    "gel bridge": Kind("Gel bridges raise coherence and join FUs", _WITHOUT_THEM),
    "blinks": Kind("Blinks seem to dominate", CLEAN),
    "heartbeat": Kind("The heartbeat makes electrodes coherent", CLEAN),
    "rank": Kind("Interpolated channels can make coherence", _WITHOUT_THEM),
    "clipping": Kind("Clipped signals distort coherence", _WITHOUT_THEM),
    "resolution": Kind(
        "Coarse samples lower coherence", Remedy("Export them at a finer resolution.")
    ),
    "label order": Kind(
        "The labels seem to be in the wrong order",
        Remedy("Run {}.", run("ingest", channels=None)),
    ),
    "drift": Kind("Slow drift leaks into the bands", CLEAN),
    "few electrodes": Kind("Few electrodes blur the cortex", Remedy(RECOVERY)),
    "threshold": Kind(
        "FUs say little, as over 90% of pairs are significant",
        Remedy("Run {}.", run("recompute", threshold=None)),
        bears_on="fus",
    ),
}

_OMISSIONS = {
    "named": Kind("It was excluded"),
    "excluded": Kind("{recordings} is excluded ({reason})"),
    "lacks a value": Kind("It has no {variables}"),
    "lacks a cell": Kind("It has nothing in {cell}"),
    "lacks a network": Kind(
        '{recordings} has no {measure} network in the band "{name}" at timestep {timestep}'
    ),
    "lacks an analysis": Kind(
        '{recordings} lacks the analysis "{analysis}"', Remedy("Run {} again.", run("detect"))
    ),
    "lacks an electrode": Kind("{recordings} lacks the electrode {either}"),
    "unlike the atlas": Kind(
        '{recordings} has under half of the electrodes of the atlas "{atlas}"'
    ),
    "lacks spectra": Kind("{recordings} has no spectra", _ADD_SPECTRA),
    "too short": Kind("{recordings} has only {segments} segments, too few to match the others to"),
}

_UNLIKE_RECORDINGS = {
    "matched": Kind("{matching}", level="information"),
    "settings": Kind(
        "Settings differ in {setting}", _ALIKE, "{value} ({holders:2})", apart="setting"
    ),
    "band ranges": Kind(
        "The band {name} stands for different frequencies",
        _ALIKE,
        "{value} ({holders:2})",
        apart="name",
    ),
    "spectral lines": Kind("Spectral lines differ", _ALIKE, "{value} in {name} ({holders:2})"),
    "segment counts": Kind(
        "Segment counts differ, from {fewest} to {most}",
        Remedy(
            "Coherence is biased upward by about 1/L and the threshold depends on L. By default, "
            "results match the recordings that have spectra."
        ),
    ),
    "windows": Kind(
        "The timesteps do not line up: timestep {timestep} is {first[0]:g} to {first[1]:g} s in "
        "{first[2]} but {last[0]:g} to {last[1]:g} s in {last[2]}",
        Remedy("Give all the same windows, or run {}.", run("recompute", segments=None)),
    ),
    "caps": Kind("The recordings have {counts} electrodes"),
    "absent electrodes": Kind("Some electrodes have no values"),
    "copies": Kind(
        "Some recordings hold the very same data", Remedy("Check their files."), "{same}"
    ),
    "no spectra": Kind(
        "Some recordings have no spectra, so they were compared as stored",
        _ADD_SPECTRA,
        "{recordings}",
    ),
    "gaps": Kind(
        "Dynamic FUs are tracked across a gap of data that was left out",
        Remedy("One that spans a gap may not have lasted through it."),
        "{recordings} ({gaps})",
        bears_on="time",
    ),
    "outliers": Kind(
        "Some recordings lie far from the others of their condition",
        Remedy("Look at their signals."),
        "{recordings} ({outlier})",
    ),
    "far": Kind("It lies far from the others of its condition: {outliers}"),
    "missing pairs": Kind(
        'The share of pairs without a value differs: {least[0]:.1%} in "{least[1]}" and '
        '{most[0]:.1%} in "{most[1]}"',
        Remedy(
            "No FU holds such a pair, so the side with more has smaller FUs for that reason alone."
        ),
    ),
    "thresholds": Kind(
        'The thresholds in "{side}" differ, from {least:.3f} to {most:.3f}; its mean map uses '
        "their median, {median:.3f}",
        apart="side",
    ),
    "lost timesteps": Kind(
        "Matching leaves too few segments for these timesteps",
        Remedy("Leave out the shortest recordings with {}.", use(exclude=None)),
        "{timesteps}",
    ),
    "no values": Kind(
        "Some recordings have no network at some timesteps",
        each="{recordings:4}",
    ),
}

_DESIGNS = {
    "averaged": Kind("Subjects are averaged over their {factor}s ({mixes:4})", apart="factor"),
    "taken together": Kind(
        "Subjects from different {factor}s are taken together ({levels:6})", apart="factor"
    ),
    "unpaired": Kind("The two conditions hold different subjects in one of these rows"),
    "not tested": Kind("Not tested, since too few recordings have it", each="{slot}"),
    "odd values": Kind(
        "{variable} has {values:4}, which may stand for a missing value",
        Remedy("It counts as a number."),
        apart="variable",
    ),
    "missing code": Kind(
        "{variable} has {values:4}, which looks like a code for a missing value",
        apart="variable",
    ),
    "spellings": Kind(
        "{variable} has levels that may be spellings of one answer: {sets:6}",
        Remedy(
            "Spell them alike, and run {}. If they really differ, test with {}.",
            run("ingest", participants="TABLE"),
            use(as_stored=True),
        ),
        apart="variable",
    ),
    "coded": Kind(
        "{variable} is taken as a number. If its values are codes, write C({variable})",
        apart="variable",
    ),
    "leakage": Kind(
        "On the cortex, {what} mostly show how parcels leak into each other",
        Remedy("Rest the finding on wPLI, which ignores zero lag."),
    ),
}

_TESTS = {
    "too few": Kind(
        "There are too few subjects or permutations for any p to reach 0.05",
        each="that of {term} cannot fall below {least:.3g}",
    ),
    "Holm": Kind(
        "No Holm-corrected p of a summary measure can fall below {least:.3g}",
        Remedy("Use p_corrected."),
        bears_on="nothing",
    ),
    "too small": Kind(
        "Some tests have no p, as their values are skewed and vary unequally",
        Remedy("Only a p of 0.0025 or less can be trusted there, and none for FU size."),
        "{term} in {what}",
    ),
    "fewer": Kind(
        "Not all {subjects} subjects have every measure, so some tests rest on fewer",
        each="{title} on {counts}",
        bears_on="nothing",
    ),
    "no topology": Kind("Some networks have no topology", each="{recordings} ({reason})"),
    "zeros": Kind(
        "Over 5% of the weights are 0 in some networks",
        Remedy("Their topology then also reflects how many; clustering rises with that."),
        "{recordings}",
        bears_on="claims",
    ),
    "level": Kind(
        "Topology has no p where the overall level differs too",
        Remedy("Noise flattens a weaker network, so that would be no separate effect."),
    ),
    "incomplete units": Kind(
        "The units {units} lack some electrodes",
        Remedy("Their links are measured on the others, which can shift them."),
        "{recordings}",
    ),
    "unlike halves": Kind(
        "The recordings' settings differ, so each counts only beside those with its own",
        Remedy("{} lists the differences.", run("status")),
    ),
}

_BUNDLINGS = {
    "zero lag": Kind("{measure} includes zero-lag mixing, which bundling does not remove"),
    "cluster count": Kind(
        "The clustering reached {reached} clusters, not {wanted}", level="information"
    ),
    "template": Kind(
        "The head is a template: trust the regions that a hyperedge joins, not its single edges",
        level="information",
    ),
    "unresolved": Kind(
        "The template cannot resolve {count} of these edges well",
        Remedy("{} drops such.", use(mask=True)),
        level="information",
    ),
}

_OF_THE_STUDY = {
    "sees excluded": Kind(
        "Cypher sees what is stored, so this answer can include what is excluded",
        Remedy("To skip that, add WHERE NOT EXISTS { MATCH (r)-[:HAS_EXCLUSION]->(:Exclusion) }."),
        "{recordings}",
    ),
    "noted": Kind("{recordings}: {said}", apart="said"),
    "shown excluded": Kind("This shows what is excluded", each="{recordings}"),
    "thinned": Kind(
        "Only the significant COHERENT edges are stored for {recordings:3}, so a mean over them is "
        "too high",
        Remedy("Use Network.mean, or run {}.", run("recompute", edges="all")),
    ),
    "untested": Kind(
        "{query} leaves out what was not tested",
        Remedy("Run {}.", run("recompute", resamples=199)),
        "{recordings}",
    ),
    "untestable": Kind(
        "{query} leaves out the recordings without spectra, whose changes may all be noise",
        _ADD_SPECTRA,
        "{recordings}",
    ),
    "topology not stored": Kind("The topology of {measure} is not stored for {recordings}"),
    "no such pair": Kind(
        "{first} with {second} is left out in {recordings:4}: a pair counts only if 80% of the "
        "subjects in each group and condition have a value for it"
    ),
    "made with excluded": Kind(
        'The {part} "{name}" was made with what is now excluded',
        Remedy("Make it again with {}.", use(replace=True)),
        "{recordings}",
        apart="name",
    ),
    "atlas dropped": Kind(
        'The atlas "{name}" is dropped, since those who are removed helped to define it',
        Remedy("Make it again with {}.", run("atlas")),
        apart="name",
    ),
    "result emptied": Kind(
        'The saved result "{name}" has lost its values, since it held those of who is removed',
        Remedy("Its recipe is kept: run {}.", run("result", again=True)),
        apart="name",
    ),
    "not exported": Kind(
        "Some parts are damaged, and were left out with what was computed from them",
        Remedy("Run {}, and export again.", run("check", repair=True)),
        "{part}",
    ),
    "withdrawn": Kind(
        "Left out, since they have withdrawn",
        Remedy("{} would let one in again.", run("withdraw", undo=True)),
        "{name}",
    ),
    "nameless": Kind("{said}", apart="said"),
    "atlas kept": Kind(
        'The atlas "{name}" is kept, but the recordings that defined it included {recordings}',
        Remedy("To define it anew, run {}.", run("atlas", replace=True)),
        apart="name",
    ),
    "result kept": Kind(
        'The saved result "{name}" is kept, and holds values of {recordings}',
        Remedy("To delete those too, run {}.", run("remove", results=None)),
        apart="name",
    ),
}

_ON_PAPER = {
    "small labels": Kind("At {width:g} mm, its labels have {size:.1f} points, not {wanted:g}"),
    "tall figure": Kind("At {width:g} mm, it is {height:.0f} mm high; choose less for it to show"),
    "dropped labels": Kind("At {width:g} mm, there is no room for {labels}"),
    "idle setting": Kind("{setting} does not apply to a {figure}", apart="setting"),
}

KINDS = {
    **{name: kind._replace(level="omission") for name, kind in _OMISSIONS.items()},
    **_UNLIKE_RECORDINGS,
    **_DESIGNS,
    **_TESTS,
    **_BUNDLINGS,
    **_OF_THE_STUDY,
    **_ON_PAPER,
}
