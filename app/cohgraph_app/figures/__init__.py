"""Each figure's geometry is computed once, as a scene, for the browser and for files alike."""
