"""Where the electrodes are: templates, position files, and turning them to face the right way."""
