"""The entries of `formats.toml` as they are written. Help lists their names, and must not wait for pandas."""

import tomllib
from pathlib import Path

ENTRIES = tomllib.loads(Path(__file__).with_name("formats.toml").read_text(encoding="utf-8"))
FORMAT_NAMES = sorted(ENTRIES.keys() - {"usual"})
