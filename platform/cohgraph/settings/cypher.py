"""The usual limits of a user's statement."""

DEFAULT_TIMEOUT = 120.0
DEFAULT_MAX_ROWS = 1_000_000
