"""Step 3: which channels are scalp electrodes, what they are called, and where they lie."""
