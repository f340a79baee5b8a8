"""Notices: all that cohgraph tells beside a result, as values that become words at the edge."""
