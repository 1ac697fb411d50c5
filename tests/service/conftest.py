"""The checks of scripts/check-service, which hold a real server against outside programs."""

import sys
from pathlib import Path

# They start their servers as the Python package's tests do.
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python/tests"))
