"""Figures: results as charts, and charts as HoloViews objects."""
