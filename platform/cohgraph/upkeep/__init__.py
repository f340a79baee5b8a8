"""Looking after a study: checks, further analyses, exclusions, removal, exports and a server."""
