"""Reads a .vtu file with meshio."""

import base64
from unittest import mock

import meshio


def read_vtu(path):
    # meshio joins the arrays as base64, and counts on a decoder that stops at padding. The newest Pythons go on.
    decode = base64.b64decode

    def decode_first(text):
        end = text.find(b"=" if isinstance(text, bytes) else "=")
        return decode(text if end < 0 else text[: end // 4 * 4 + 4])

    with mock.patch("base64.b64decode", decode_first):
        return meshio.read(path)
