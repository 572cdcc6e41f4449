"""WAV, RF64, FLAC and the other formats of libsndfile."""

import io
import re
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arraysp.checks import check_size
from arraysp.errors import ArraySPError
from arraysp.io.files import damaged
from arraysp.io.formats.encodings import scaled_to_one
from arraysp.io.formats.sound.riff import AmendedFile, amend_wav, is_placeholder
from arraysp.io.formats.stored import Index, Request, Stored, in_memory

_FLOATING = {"FLOAT": "float32", "DOUBLE": "float64"}
_LOSSY = ("VORBIS", "OPUS", "MPEG", "ADPCM", "GSM")
_LONGEST_OGG_PAGE = 65307
_SHORTFALL = re.compile(r"(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)")


def read_audio(path: Path, request: Request, stack: ExitStack) -> Stored:
    """Audio as (sample, channel), with PCM scaled to ±1."""
    import soundfile

    file = stack.enter_context(AmendedFile(path))
    is_wav = file.read(4) in (b"RIFF", b"RIFX", b"RF64", b"BW64")
    notes = amend_wav(file, path) if is_wav else []
    file.seek(0)
    # By name where it can be: an interrupt is lost inside the callbacks that read a file object.
    by_name = not file.patches and path.suffix.lower() != ".raw" and str(path).isprintable()
    try:
        sound = stack.enter_context(soundfile.SoundFile(str(path.absolute()) if by_name else file))
    except soundfile.LibsndfileError as error:
        if not is_wav:
            raise damaged(path, f"it cannot be read as audio ({error.error_string})") from error
        return replace(_read_with_scipy(path, file), notes=tuple(notes))
    if sound.format == "RAW":  # libsndfile's guess from the suffix, when it finds no header
        raise damaged(path, "it has no audio header")
    if not is_wav:
        _check_length(sound, path)
    dtype = _FLOATING.get(sound.subtype, "float64")

    def fetch(index: Index) -> np.ndarray:
        start, stop, _ = index[0].indices(sound.frames)
        if sound.tell() != start:
            sound.seek(start)
        values = sound.read(stop - start, dtype, always_2d=True)
        if len(values) < stop - start:
            raise damaged(path, f"it ends before the {sound.frames:,} samples that it declares")
        return values[:, index[1]]

    if any(codec in sound.subtype for codec in _LOSSY):
        notes.append("Lossy compression may have changed the phases between channels.")
    elif sound.frames:
        fetch((slice(-1, None), slice(None)))  # a compressed file shows damage only when read
    return Stored(
        (sound.frames, sound.channels),
        np.dtype(dtype),
        fetch,
        channel_axis=1,
        sample_rate=float(sound.samplerate),
        full_scale=None if sound.subtype in _FLOATING else 1.0,
        is_waveform=True,
        notes=tuple(notes),
    )


def _check_length(sound: Any, path: Path) -> None:
    if sound.format == "OGG":
        with path.open("rb") as pages:
            pages.seek(max(path.stat().st_size - _LONGEST_OGG_PAGE, 0))
            last = pages.read().rpartition(b"OggS\0")[2]
        if not last or not last[0] & 4:  # the flag that ends a stream
            raise damaged(path, "its last page is missing")
    if sound.frames >= 2**62:
        raise ArraySPError(
            f"{path} does not state its length: it is truncated, or was written to a pipe. "
            "Encode it again, to a file."
        )
    for declared, present in _SHORTFALL.findall(sound.extra_info):
        if int(declared) > int(present) and not is_placeholder(int(declared)):
            raise damaged(path, f"it declares {int(declared):,} bytes and has {int(present):,}")


def _read_with_scipy(path: Path, file: AmendedFile) -> Stored:
    """PCM of more than 32 bits, which libsndfile does not read."""
    from scipy.io import wavfile

    check_size("samples", path.stat().st_size / 8, "Convert the file to 32-bit PCM or floats.")
    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        file.seek(0)
        rate, values = wavfile.read(io.BufferedReader(file))
    if rate <= 0:
        raise damaged(path, f"its sample rate is {rate}")
    stored = scaled_to_one(in_memory(values.reshape(len(values), -1)))
    return replace(stored, channel_axis=1, sample_rate=float(rate), is_waveform=True)
