"""Curves from other people's tables: CSV, TSV, aligned text and AFF3CT's results."""

from grantfree.formats.curves.curve_file import Curve, CurveFile

__all__ = ["Curve", "CurveFile"]
