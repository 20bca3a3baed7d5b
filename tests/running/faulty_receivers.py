"""Slips that people make in a receiver of their own.

grantfree run coded-mimo/lecture --sweep none --blocks 100 --plugin faulty_receivers.py --receivers NAME,turbo
"""

import ctypes
import sys
import time

import numpy as np

import grantfree
from grantfree.systems.coded_mimo import Estimate

receiver = grantfree.receiver("coded-mimo")


def nothing(block, **changed):
    nobody = np.zeros(block.users)
    fields = {
        "activity": grantfree.Activity(nobody, nobody, 0.5),
        "channels": np.zeros((block.users, block.received_pilots.shape[1]), complex),
        "packets": block.format.decode(np.zeros((0, block.format.code.length)), nobody > 0),
        "equalised": np.zeros((0, len(block.received_data)), complex),
    }
    return Estimate(**fields | changed)


@receiver
def inplace(block, settings):
    """Updates a residual in place. At b2f6fc9 turbo's BLER goes from 2.5e-3 to 0.098, and is stored so."""
    residual = block.received_pilots
    pilot = block.pilots[np.argmax(np.linalg.norm(block.pilots.conj() @ residual, axis=1))]
    residual -= np.outer(pilot, pilot.conj() @ residual) / (pilot.conj() @ pilot)
    yield nothing(block)


@receiver
def column_channels(block, settings):
    """A wrong shape that broadcasts, and is scored without a word."""
    yield nothing(block, channels=np.zeros((block.users, 1), complex))


@receiver
def column_scores(block, settings):
    """A wrong shape that ends the whole run in a traceback."""
    column = np.zeros((block.users, 1))
    yield nothing(block, activity=grantfree.Activity(column, column, 0.5))


@receiver
def hangs(block, settings):
    """`--stop max_seconds=2` does not end it, and the other receivers get no blocks."""
    time.sleep(1e6)
    yield nothing(block)


@receiver
def crashes(block, settings):
    """Takes its process down on a few blocks. The run ends with "Is memory short?"."""
    if block.pilots[0, 0].real > 1.2:
        ctypes.string_at(0)
    yield nothing(block)


@receiver
def exits(block, settings):
    """Its message is lost."""
    sys.exit("bad configuration")
    yield
