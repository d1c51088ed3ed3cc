"""QRS detection and delineation as published by Curtin (2018, section 2.3.3)."""
