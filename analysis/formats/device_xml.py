"""GE MUSE XML and HL7 annotated ECG. Entities are never expanded, and nothing is fetched."""

import base64
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from analysis.formats.contents import Contents, mv_per, sex_from
from analysis.formats.text import read_text
from analysis.formats.time_axis import seconds_per
from analysis.recording import check_size

MAX_XML_BYTES = 500_000_000


def read_xml(path: Path) -> Contents:
    from defusedxml import DefusedXmlException, ElementTree

    if path.stat().st_size > MAX_XML_BYTES:
        raise ValueError(f"{path}: over the limit of {MAX_XML_BYTES // 10**6} MB for XML; split the file")
    try:
        # The text is decoded already, and an editor may have left a declaration that no longer holds.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path)))
    except DefusedXmlException:
        raise ValueError(f"{path}: it declares XML entities, which are not expanded; remove them") from None
    except ParseError as error:
        raise ValueError(f"{path}: broken XML ({error}); export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "RestingECG":
        return _muse(root, path)
    if root.tag == "AnnotatedECG":
        return _hl7(root, path)
    raise ValueError(f"{path}: XML of an unknown kind (<{root.tag}>); export GE MUSE XML or HL7 aECG")


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _stacked(rows: list[np.ndarray], starts: list[int], path: Path) -> np.ndarray:
    if not rows:
        raise ValueError(f"{path}: it holds no waveform; export it again with the waveforms")
    length = max(start + len(row) for start, row in zip(starts, rows, strict=True))
    check_size(str(path), len(rows), length)
    values = np.full((len(rows), length), np.nan)
    for target, start, row in zip(values, starts, rows, strict=True):
        target[start : start + len(row)] = row
    return values


def _muse(root: Element, path: Path) -> Contents:
    waveforms = sorted(root.iter("Waveform"), key=lambda w: _text(w, "WaveformType").lower() != "rhythm")
    waveform = waveforms[0] if waveforms else root
    leads = waveform.findall("LeadData")
    rows = []
    for lead in leads:
        size = int(_text(lead, "LeadSampleSize") or 2)
        digits = np.frombuffer(base64.b64decode(_text(lead, "WaveFormData")), f"<i{size}")
        step = _text(lead, "LeadAmplitudeUnitsPerBit").replace(",", ".")
        if not step or len(digits) != int(_text(lead, "LeadSampleCountTotal") or len(digits)):
            raise ValueError(f"{path}: lead {_text(lead, 'LeadID')} is incomplete; export it again")
        rows.append(digits * float(step))
    base, exponent = _text(waveform, "SampleBase"), _text(waveform, "SampleExponent")
    return Contents(
        _stacked(rows, [max(0, int(_text(lead, "LeadOffsetFirstSample") or 0)) for lead in leads], path),
        tuple(_text(lead, "LeadID") for lead in leads),
        float(base) * 10 ** int(exponent or 0) if base else None,
        tuple(mv_per(_text(lead, "LeadAmplitudeUnits")) for lead in leads),
        sex_from(root.findtext(".//Gender")),
    )


def _quantity(sequence: Element, tag: str) -> tuple[float | None, str]:
    element = sequence.find(f"value/{tag}")
    if element is None or not element.get("value"):
        return None, ""
    return float(element.attrib["value"]), element.get("unit", "")


def _hl7(root: Element, path: Path) -> Contents:
    sets = root.findall(".//series/component/sequenceSet") or root.findall(".//sequenceSet")
    # Some carts store groups of three leads one after another; only simultaneous leads can be analysed.
    chosen = max(sets, key=lambda s: len(s.findall(".//digits")), default=root)
    names, rows, units, rate_hz = [], [], [], None
    for sequence in chosen.iter("sequence"):
        code = next((element.get("code", "") for element in sequence.findall("code")), "")
        if code.startswith("TIME"):
            increment, unit = _quantity(sequence, "increment")
            unit_s = seconds_per(unit)
            rate_hz = round(1 / (increment * unit_s), 6) if increment and unit_s else None
        elif sequence.find("value/digits") is not None:
            (scale, unit), (origin, origin_unit) = _quantity(sequence, "scale"), _quantity(sequence, "origin")
            if scale is None:
                raise ValueError(f"{path}: {code} has no scale; export it again")
            offset = (origin or 0.0) * (mv_per(origin_unit or unit) or 1.0) / (mv_per(unit) or 1.0)
            rows.append(np.array(_text(sequence, "value/digits").split(), float) * scale + offset)
            names.append(code)
            units.append(mv_per(unit))
    gender = root.find(".//administrativeGenderCode")
    return Contents(
        _stacked(rows, [0] * len(rows), path),
        tuple(names),
        rate_hz,
        tuple(units),
        None if gender is None else sex_from(gender.get("code")),
        (f"of {len(sets)} sets of leads, the largest was read",) if len(sets) > 1 else (),
    )
