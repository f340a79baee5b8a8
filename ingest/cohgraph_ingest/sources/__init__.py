"""Step 1: find the files, and read the tables that say whose they are."""
