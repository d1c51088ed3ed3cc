"""Reading and writing recordings. Nothing here depends on the rest of the analysis."""

from analysis.formats.delimited import write_csv
from analysis.formats.edf import write_edf
from analysis.formats.layout import read_layout
from analysis.formats.physionet import write_wfdb
from analysis.formats.reading import read_recording

__all__ = ["read_layout", "read_recording", "write_csv", "write_edf", "write_wfdb"]
