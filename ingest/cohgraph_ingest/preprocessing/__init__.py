"""Step 4: cut a signal into segments, and leave out those that would mislead."""
