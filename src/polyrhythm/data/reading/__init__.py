"""From a user's table to a Panel."""

from polyrhythm.data.reading.artifact import load_reading, save_reading
from polyrhythm.data.reading.reader import read
from polyrhythm.data.reading.result import Layout, Reading, Repair, describe

__all__ = ["Layout", "Reading", "Repair", "describe", "load_reading", "read", "save_reading"]
