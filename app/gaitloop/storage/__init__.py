"""Recordings, study folders and settings on disk."""
