"""Searches for several sites. `questions` is the way in; docs/cover.md tells the method."""
