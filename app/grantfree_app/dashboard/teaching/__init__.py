"""Lessons and handouts."""
