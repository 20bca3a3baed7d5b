"""Curves from other people's files: tables of text, logs, spreadsheets, arrays and figures."""

from grantfree.formats.curves.curve_file import Curve, CurveFile

__all__ = ["Curve", "CurveFile"]
