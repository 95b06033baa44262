"""The values that a file's producer flagged as bad."""

import re

import numpy as np

from tideatlas.instruments.netcdf.source import Source
from tideatlas.instruments.units import has_word
from tideatlas.science.arrays import Booleans, Floats

_BAD_FLAGS = (3, 4)  # "probably bad" or "suspect", and "bad", in OceanSITES, IMOS and QARTOD
_SUFFIX = r"_(?:quality_control|quality_flag|(?:seadatanet_)?qc(?:_agg|_flag)?|qartod|flags?)"
_QUALITY = "qc|quality|qartod"
_FAULT = (
    r"bad|fail\w*|suspect|questionable|doubtful|invalid|erroneous|errors?|reject\w*|spikes?|poor"
    r"|unreliable|non-? ?functional|malfunction\w*|out(?:side| of)|not (?:good|valid|ok|usable)"
)
_HARMLESS = (
    r"good|pass\w*|ok|valid|correct\w*|accept\w*|changed|adjusted|interpolated|estimated|nominal"
    r"|no|not|none|unknown|unevaluated|unchecked"
)


def rejected(source: Source, name: str, dims: tuple[str, ...]) -> Booleans:
    """Which of a variable's values are bad, by its quality flags or by its valid range."""
    found = source.out_of_range(name, *dims)
    for flag in _flags_of(source, name):
        sizes = source.dataset[flag].sizes
        extra = [str(dim) for dim, size in sizes.items() if dim not in dims and size > 1]
        if extra and not set(dims) <= sizes.keys():
            source.skip(flag, f'not laid out as "{name}" is')
            continue
        bad = _is_bad(source, flag, _codes(source, flag, (*dims, *extra)))
        found |= bad.any(axis=tuple(range(len(dims), bad.ndim)))
    if "pflag" in source.dataset:  # UHDAS: any bit is an edit
        found |= source.unchecked("pflag", *dims) > 0
    return found


def _flags_of(source: Source, name: str) -> list[str]:
    ancillary = source.attribute(name, "ancillary_variables").replace(",", " ").split()
    return [
        each
        for each in map(str, source.dataset.variables)
        if (each in ancillary or re.fullmatch(re.escape(name) + _SUFFIX, each, re.IGNORECASE))
        and (source.attribute(each, "flag_meanings") or _is_verdict(source, each))
    ]


def _is_verdict(source: Source, flag: str) -> bool:
    """Whether it judges the values. Other flags tell of a mode, or of which tests ran."""
    standard_name = source.attribute(flag, "standard_name")
    bare = has_word(f"{flag} {standard_name}", "flags?") and not source.attribute(
        flag, "flag_meanings"
    )
    judges = has_word(f"{flag} {standard_name}", _QUALITY)
    return (bare or judges) and not has_word(flag, "tests|executed")


def _codes(source: Source, flag: str, dims: tuple[str, ...]) -> Floats:
    """As numbers, even where they are written as characters."""
    stored = source.stored(flag, *dims)
    if stored.dtype.kind in "fiub":
        return stored.astype(float)
    texts, which = np.unique(
        stored if stored.dtype.kind == "S" else stored.astype(str), return_inverse=True
    )
    words = [
        (text.decode("latin-1") if isinstance(text, bytes) else text).strip() for text in texts
    ]
    if any(len(word) > 1 for word in words):
        source.skip(flag, "text that is not a flag")
    return np.array([_code(word) for word in words], float)[which].reshape(stored.shape)


def _code(character: str) -> float:
    if len(character) != 1:
        return np.nan
    return int(character) if character.isdecimal() else ord(character)


def _listed(source: Source, flag: str, attribute: str) -> list[float]:
    listed = np.ravel(source.dataset[flag].attrs.get(attribute, []))
    if listed.dtype.kind not in "fiu":
        words = re.findall(r"-?\d+|\b[A-Z]\b", " ".join(listed.astype(str)))
        return [ord(word) if word.isalpha() else int(word) for word in words]
    if source.dataset[flag].dtype.kind in "fiub":
        return [float(each) for each in listed]
    # SeaDataNet lists characters by their ASCII codes.
    return [each - ord("0") if ord("0") <= each <= ord("9") else each for each in listed.tolist()]


def _is_bad(source: Source, flag: str, codes: Floats) -> Booleans:
    meanings = source.attribute(flag, "flag_meanings").split()
    values, masks = (_listed(source, flag, each) for each in ("flag_values", "flag_masks"))
    verdict = _is_verdict(source, flag)
    faults = [_is_fault(meaning, verdict) for meaning in meanings]
    if masks and len(masks) == len(meanings):
        bits = np.nan_to_num(codes).astype(np.int64)
        bad = np.zeros(codes.shape, bool)
        for n in np.flatnonzero(faults):
            masked = bits & int(masks[n])
            bad |= masked == values[n] if len(values) == len(masks) else masked != 0
        return bad & np.isfinite(codes)
    if values and len(values) == len(meanings):
        return np.isin(codes, np.compress(faults, values))
    if masks and verdict:
        return np.nan_to_num(codes) != 0
    return np.isin(codes, _BAD_FLAGS if verdict or has_word(flag, "flags?") else [])


def _is_fault(meaning: str, verdict: bool) -> bool:
    """A verdict in words that we do not know counts against the value."""
    if has_word(meaning, _FAULT):
        return not has_word(
            meaning, f"(?:no|not|pass|passed) (?:{_FAULT})|(?:{_FAULT}).* pass(?:ed)?"
        )
    return verdict and not has_word(meaning, _HARMLESS)
