"""Oxygen supply: a dome in temperature that saturates with oxygen (Neubauer & Andersen, eqs. 6-7)."""

from typing import Any, TypeAlias

import numpy as np

Number: TypeAlias = Any
"""A float, a NumPy or xarray array, or a vector of the compiled step."""

AIR_SATURATION = 21.0
"""Partial pressure of oxygen in air-saturated water, kPa."""
