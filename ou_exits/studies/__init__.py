"""Searching settings and markets without being fooled by the search."""

from ou_exits.studies.scanning.result import ScanResult
from ou_exits.studies.scanning.running import scan
from ou_exits.studies.search.result import StudyResult
from ou_exits.studies.search.running import study

__all__ = ["ScanResult", "StudyResult", "scan", "study"]
