"""The command line, the explorer and the figures."""
