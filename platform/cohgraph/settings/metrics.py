"""The summary measures of a network, by name, with their titles."""

LIFESPAN = "dynamic_fu_lifespan"  # the one measure that is of all timesteps
OF_FUS = {
    "fu_count": "Major FUs",
    "mean_fu_size": "Mean FU size",
    "within_fu_coherence": "Within-FU coherence",
    "inter_fu_coherence": "Inter-FU coherence",
    LIFESPAN: "Dynamic FU lifespan",
}
METRICS = {"mean_coherence": "Mean coherence", **OF_FUS}
