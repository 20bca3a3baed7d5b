"""Curves from other people's tables: CSV, TSV, aligned text and AFF3CT's results."""

from grantfree.tables.curves import Curve, CurveFile

__all__ = ["Curve", "CurveFile"]
