"""The other tools as they are run here, and their results."""

from pathlib import Path

RECORDS = Path(__file__).with_name("records")
