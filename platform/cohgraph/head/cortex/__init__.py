"""The template's cortex: its surfaces, its parcels, its head, and the way from electrodes to it."""
