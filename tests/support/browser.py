"""Headless Chromium, and the map page in it."""

import io
import os
import shutil

import numpy as np
from matplotlib.image import imread

NO_BROWSER = "the map's tests need chromium on PATH, or its path in ROADTIDE_TEST_CHROMIUM"
# Playwright turns off background networking itself. The last gives WebGL without a GPU.
FLAGS = ["--disable-quic", "--enable-unsafe-swiftshader"]


def find_chromium():
    return os.environ.get("ROADTIDE_TEST_CHROMIUM") or shutil.which("chromium")


def count_pixels(page, colour):
    """How many pixels of the map, right of the panel and the legend, are close to a colour."""
    size = page.viewport_size
    clip = {"x": 340, "y": 0, "width": size["width"] - 340, "height": size["height"]}
    pixels = imread(io.BytesIO(page.screenshot(clip=clip)))[..., :3] * 255
    return int((np.abs(pixels - colour).max(axis=2) < 14).sum())
