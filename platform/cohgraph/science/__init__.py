"""The science: pure functions on arrays, which know no file, store or screen."""
