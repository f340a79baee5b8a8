"""The head: references, a sphere, and the cortex of a template."""
