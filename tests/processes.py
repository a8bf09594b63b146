"""Finds the ranks of a job that a test has started."""

import os
from pathlib import Path


def processes_under(process, name):
    try:
        children = [
            int(word) for file in Path(f"/proc/{process}/task").glob("*/children") for word in file.read_text().split()
        ]
        own = [process] if Path(f"/proc/{process}/comm").read_text().strip() == name else []
    except OSError:
        return []
    return own + [each for child in children for each in processes_under(child, name)]


def has_open(process, text):
    try:
        return any(text in os.readlink(link) for link in Path(f"/proc/{process}/fd").iterdir())
    except OSError:
        return False
