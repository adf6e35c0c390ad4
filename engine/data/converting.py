"""How to convert the kinds of file that are not read."""

from engine.data.sources import File, inner_suffix

_LONG = "a long table, with a column each for the subject, the time, the feature and the value"
_ADVICE = {
    ".biom .qza": (
        "a table of counts for QIIME",
        "Write it as text with `biom convert --to-tsv` (after `qiime tools export` for .qza), "
        f"then join it with the samples' metadata into {_LONG}.",
    ),
    ".mtx .h5ad .loom": (
        "a matrix of counts",
        f"Join it with the samples' metadata into {_LONG}, and save that as CSV.",
    ),
    ".dcm .dicom .ima": ("DICOM", "Convert the series to NIfTI with dcm2niix."),
    ".hdr .img .mgz .mgh .mnc": ("a scan", "Convert it to .nii with nibabel's nib-convert."),
    ".czi .nd2 .lif .lsm .oib": ("a microscope's file", "Open it in Fiji, and save it as TIFF."),
    ".webp .heic .avif .jp2 .svg .psd": ("an image of another kind", "Save it as PNG."),
    ".mp4 .avi .mov .mkv": ("a video", "Write its frames with `ffmpeg -i FILE frame%04d.png`."),
    ".spc .sp .spa .jdx .dx .jws .opj .opju .fd3 .mzml .mzxml .fcs": (
        "an instrument's own file",
        "Export each sample from its software as a CSV matrix, and give the folder.",
    ),
    ".db .sqlite .sqlite3 .mdb .accdb .dbf": ("a database", "Export the table as CSV."),
    ".jmp .numbers .mpj .mtw .pzfx .omv .jasp": ("another program's project", "Export it as CSV."),
    ".feather .arrow": ("an Arrow table", "Save it with pandas: read_feather, then to_parquet."),
    ".qs .qs2 .fst": ("an R package's own format", "Load it in R, and save it with saveRDS."),
    ".grib .grb .grib2 .hdf .h4": ("GRIB or HDF4", "Save it from xarray with to_netcdf."),
    ".doc .docx .pptx .rtf": ("a document", "Paste its table into a spreadsheet, and save that."),
}  # fmt: skip


def how_to_convert(file: File) -> str:
    """A whole refusal, or nothing for a kind that is read or is not known."""
    for suffixes, (kind, advice) in _ADVICE.items():
        if inner_suffix(file) in suffixes.split():
            return f"{file.name} is {kind}, which Sparafac does not read. {advice}"
    return ""
