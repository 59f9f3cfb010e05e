"""Squared error and PSNR, shared by the encoder and the experiments."""

import math

import cv2
import numpy as np

# Identical pictures get this PSNR, so that means and JSON stay finite.
MAX_PSNR = 100.0


def squared_error(result: np.ndarray, truth: np.ndarray) -> float:
    """The sum of squared differences between two planes of the same type."""
    return float(round(cv2.norm(result, truth, cv2.NORM_L2SQR)))


def decibels(mean_squared_error: float, peak: int = 255) -> float:
    """PSNR in dB."""
    if mean_squared_error <= 0:
        return MAX_PSNR
    return min(MAX_PSNR, 10 * math.log10(peak**2 / mean_squared_error))
