"""A fitted surface as a file: NumPy arrays in a zip, and JSON that says how they fit together. Nothing is pickled."""

import json
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from lsoa_risk.data.spans import Span
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.risk.design import Scaling
from lsoa_risk.risk.engine import Settings, Surface
from lsoa_risk.risk.methods.joint.spatial import JointF2, Neighbours
from lsoa_risk.risk.methods.joint.surface import Bands, Columns, JointSurface, Places
from lsoa_risk.risk.methods.joint.terms import Terms
from lsoa_risk.risk.methods.tuned.f1 import TunedF1
from lsoa_risk.risk.methods.tuned.f2 import TunedF2
from lsoa_risk.risk.predictor import Deciles, Predictor
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.stage2 import Stage2

# These names, and the names of each class's fields, are a stored format.
KINDS: dict[str, Any] = {
    "predictor": Predictor,
    "deciles": Deciles,
    "stratum": Stratum,
    "span": Span,
    "scaling": Scaling,
    "two_stages": Surface,
    "settings": Settings,
    "local_f1": Stage1,
    "local_f2": Stage2,
    "tuned_f1": TunedF1,
    "tuned_f2": TunedF2,
    "joint": JointSurface,
    "joint_columns": Columns,
    "joint_terms": Terms,
    "joint_f2": JointF2,
    "joint_neighbours": Neighbours,
    "joint_places": Places,
    "joint_bands": Bands,
}
_NAMES = {kind: name for name, kind in KINDS.items()}
_STRUCTURE = "structure"
_BAD_ZIP = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_DAMAGE = (*_BAD_ZIP, SyntaxError, TokenError, LookupError, TypeError, ValueError)


def save_predictor(predictor: Predictor, path: Path) -> None:
    """Write its arrays, and beside them a description of everything else."""
    arrays: dict[str, np.ndarray] = {}
    keys: dict[int, str] = {}  # by identity, since the two stages share some arrays

    def describe(value: Any, place: str) -> Any:
        """Return a value as JSON. Each array is set aside under the first place at which it is met."""
        if isinstance(value, np.ndarray | pd.Index):
            key = keys.setdefault(id(value), place)
            if isinstance(value, pd.Index):
                arrays[key] = value.to_numpy(str)
                return {"kind": "codes", "key": key}
            arrays[key] = value
            return {"kind": "array", "key": key}
        if type(value) in _NAMES:
            names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
            parts = {name: describe(getattr(value, name), f"{place}.{name}") for name in names}
            return {"kind": _NAMES[type(value)], "fields": parts}
        if isinstance(value, list):
            return [describe(item, f"{place}.{number}") for number, item in enumerate(value)]
        if isinstance(value, dict):
            parts = {name: describe(item, f"{place}.{name}") for name, item in value.items()}
            return {"kind": "mapping", "fields": parts}
        return value.item() if isinstance(value, np.generic) else value

    structure = json.dumps(describe(predictor, "predictor"))
    arrays[_STRUCTURE] = np.frombuffer(structure.encode(), np.uint8)
    np.savez_compressed(path, **arrays)  # type: ignore[arg-type]


def load_predictor(path: Path) -> Predictor:
    """Return what `save_predictor` wrote, once every checksum has been found to hold."""
    found = None
    with reading(str(path)), path.open("rb") as stream:
        try:
            with np.load(stream, allow_pickle=False) as file:
                if file.zip.testzip() is None:
                    found = _built(json.loads(file[_STRUCTURE].tobytes()), file)
        except _DAMAGE:
            found = None
    if not isinstance(found, Predictor):
        raise InputError(f"{path}: it is damaged, or is not a saved surface. Restore it, or run the study again.")
    return found


def _built(described: Any, arrays: Any) -> Any:
    """Return the value that `describe` turned into this JSON."""
    if isinstance(described, list):
        return [_built(item, arrays) for item in described]
    if not isinstance(described, dict):
        return described
    if described["kind"] == "array":
        return arrays[described["key"]]
    if described["kind"] == "codes":
        return pd.Index(arrays[described["key"]])
    parts = {name: _built(item, arrays) for name, item in described["fields"].items()}
    if described["kind"] == "mapping":
        return parts
    return KINDS[described["kind"]](**parts)
