"""HDF5 and netCDF files. xarray decodes their missing values, packing and times."""

import io
import warnings
from functools import partial
from typing import Any

import numpy as np

from engine.data.arrays.variables import Variable, modes_of, texts_of
from engine.data.dataset import Mode

_CODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_RANGE = ("valid_range", "valid_min", "valid_max")
_TIME = ("units", "calendar")
_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's fill for floats, where a file declares none


def hdf5_variables(data: bytes) -> dict[str, Variable]:
    import h5py

    root, variables = h5py.File(io.BytesIO(data), "r"), {}

    def visit(name: str, item: Any) -> None:
        if not is_inside(item) or not item.shape or (item.is_scale and _is_dimension(item)):
            return
        numeric = item.dtype.kind in "fiubc" or bool(item.dtype.names)
        if "MATLAB_class" in item.attrs:  # its axes are stored in reverse
            variable = Variable(item.shape[::-1], numeric, lambda: item[()].T)
        else:
            along = _dimension_name(item.dims[0]) if item.ndim == 1 else ""
            read, modes = partial(_values, item), partial(_modes, item)
            variable = Variable(item.shape, numeric, read, modes, along, _note(item.attrs))
        variables[name.replace("/", ".")] = variable

    root.visititems(visit)
    return variables


def netcdf_variables(data: bytes) -> dict[str, Variable]:
    """The classic format."""
    import xarray

    raw = xarray.open_dataset(io.BytesIO(data), engine="scipy", decode_cf=False)
    # Only text is decoded here: it is stored as letters along one more dimension.
    raw = xarray.decode_cf(raw, mask_and_scale=False, decode_times=False, decode_timedelta=False)
    axes = {dim: _decoded(raw[dim].values, raw[dim].attrs) for dim in raw.dims if dim in raw.coords}
    raw = raw.assign_coords(axes)
    return {
        str(name): Variable(
            each.shape,
            each.dtype.kind in "fiub",
            partial(_decoded, each, each.attrs),
            partial(modes_of, raw[name]),
            str(each.dims[0]) if each.ndim == 1 else "",
            _note(each.attrs),
        )
        for name, each in raw.variables.items()
        if name not in raw.dims
    }


def is_inside(item: Any) -> bool:
    """A data set can point to other files on this machine, and those are not ours to read."""
    import h5py

    return isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual


def _is_dimension(item: Any) -> bool:
    return "REFERENCE_LIST" in item.attrs or _is_bare(item)


def _is_bare(scale: Any) -> bool:
    return bytes(np.bytes_(scale.attrs.get("NAME", b""))).startswith(_BARE_DIMENSION)


def _dimension_name(dimension: Any) -> str:
    return dimension.label or (dimension[0].name.rpartition("/")[2] if len(dimension) else "")


def _modes(item: Any) -> list[Mode]:
    modes = []
    for n, (dimension, length) in enumerate(zip(item.dims, item.shape, strict=True)):
        name = _dimension_name(dimension) or f"mode {n + 1}"
        scale = dimension[0] if len(dimension) else None
        if scale is not None and is_inside(scale) and not _is_bare(scale) and len(scale) == length:
            labels = _values(scale)
            if labels.ndim == 2 and labels.dtype == "S1":
                labels = np.array([b"".join(letters) for letters in labels])
            modes.append(Mode(name, texts_of(labels)[:length]))
        else:
            modes.append(Mode.numbered(name, length))
    return modes


def _values(item: Any) -> np.ndarray:
    return _decoded(item[()], item.attrs)


def _note(attributes: Any) -> str:
    found = [key for key in _CODING + _RANGE if key in attributes]
    return f"The file's {', '.join(found)} applied." if found else ""


def _decoded(stored: Any, attributes: Any) -> np.ndarray:
    values = np.asarray(stored)
    if values.dtype.kind not in "fiu":
        return values
    keys = _CODING + _RANGE + (_TIME if values.ndim == 1 else ())
    given = {key: _plain(attributes[key]) for key in keys if key in attributes}
    holes = values == np.float32(_NEVER_WRITTEN)
    if "_Unsigned" not in given:  # xarray leaves the valid range, of stored values, to its caller
        ends = given.get("valid_min", -np.inf), given.get("valid_max", np.inf)
        low, high = np.asarray(given.get("valid_range", ends))
        is_unpacked = values.dtype.kind in "iu" and "scale_factor" in given
        if not (is_unpacked and any(np.asarray(given.get(k, 0)).dtype.kind == "f" for k in _RANGE)):
            holes |= (values < low) | (values > high)
    if given:
        values = _through_xarray(values, given)
    return np.where(holes, np.nan, values) if holes.any() and values.dtype.kind != "M" else values


def _through_xarray(values: np.ndarray, attributes: dict[str, Any]) -> np.ndarray:
    import xarray

    raw = xarray.Dataset({"x": ([str(n) for n in range(values.ndim)], values, attributes)})
    decode = partial(xarray.decode_cf, raw, decode_timedelta=False)
    with warnings.catch_warnings(action="ignore"):  # that two values mean missing, say
        try:
            return decode()["x"].values
        except (ValueError, OverflowError, ImportError):  # a calendar that NumPy has not
            return decode(decode_times=False)["x"].values


def _plain(value: Any) -> Any:
    """HDF5 holds an attribute's one number as an array, and its text as bytes."""
    value = value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
