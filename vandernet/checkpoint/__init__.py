"""The file in which a run is kept: its lock, its identity, and the versions of its format."""
