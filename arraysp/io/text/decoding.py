"""The one place that decodes typed files."""

import codecs
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arraysp.checks import check_size
from arraysp.errors import ArraySPError, warn
from arraysp.io.files import PathLike, damaged, existing_file, first_bytes, reading
from arraysp.io.text.cells import parse_number
from arraysp.io.text.code_pages import WESTERN, code_page

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_TEXT_BYTES = 1_000_000_000

_PROBE = 4096
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# Zero bytes, but for those that end a name or a line, as C and fixed-width fields leave them.
_ZEROED_RUN = 64
_ZEROED = re.compile(rf"\0{{{_ZEROED_RUN}}}|(?<![^\W\d])(?<!\0)\0\0|[^\n\0]\0+[^\s,;|\"\0]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_XML_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w-]+)")


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """The text of a file, with plain newlines and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Other text is read in the likeliest code page, with
    a warning, since a file does not say which one it is in.
    """
    file = existing_file(path)
    check_size(f"bytes of text in {file}", file.stat().st_size, "Use .npy or HDF5.", MAX_TEXT_BYTES)
    head = first_bytes(file, _PROBE)
    if not is_text(head.partition(bytes(16))[0] or head):  # a zeroed block is named below
        advice = "Save it as text, or unpack it if it is an archive."
        raise ArraySPError(f"{file} is a binary file, not text. {advice}")
    with reading(file, "text"):
        data = file.read_bytes()
    encoding = encoding or _wide_encoding(head)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_code_page(data, file)
    except (LookupError, UnicodeError) as error:
        raise ArraySPError(
            f"{file} is not text in {encoding}: {error}. Save it as UTF-8."
        ) from None
    text = text.replace("\ufeff", "").replace("\x1a", "")
    text = re.sub("\r\r?\n?", lambda end: "\n\n" if end[0] == "\r\r" else "\n", text)
    padded = text.rstrip("\0").endswith("\n")  # a logger may leave room after its last line
    if "\0" in text and (zeros := _ZEROED.search(text.rstrip("\0") if padded else text)):
        line = text.count("\n", 0, zeros.start()) + 1
        raise damaged(file, f"line {line} has zero bytes where text should be")
    if padded and (room := len(text) - len(text.rstrip("\0"))) >= _ZEROED_RUN:
        warn(f"{file} ends in {room:,} zero bytes, which are left out. Rows may be lost there.")
    return text.replace("\0", "")


def is_text(head: bytes) -> bool:
    """Whether the first bytes of a file look like text."""
    text = head.decode(_wide_encoding(head) or "utf-8", "replace")
    # Undecodable bytes are a code page's letters, unless zero bytes come with them.
    odd = len(_CONTROL.findall(text)) + (0 in head) * text.count("\ufffd")
    return odd <= len(text) / 100 and text.count("\0") <= len(text) / 3


def is_xml(path: PathLike) -> bool:
    """Whether a file begins with a tag."""
    head = first_bytes(existing_file(path), _PROBE)
    text = head.decode(_wide_encoding(head) or "utf-8", "replace")
    return bool(re.match(r"[\ufeff\s]*<[?!A-Za-z]", text)) and is_text(head)


def read_xml(path: PathLike) -> "Element":
    """The root of an XML file, with namespaces dropped from its tags. Entities are refused."""
    from defusedxml import DefusedXmlException, ElementTree

    file = existing_file(path)
    declared = _XML_ENCODING.match(first_bytes(file, _PROBE))
    legacy = declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    text = read_text(file, encoding=legacy)
    with reading(file, "XML"):
        try:
            root = ElementTree.fromstring(text.lstrip())
        except DefusedXmlException:
            raise ArraySPError(
                f"{file} declares XML entities, which are never expanded. Write their values out."
            ) from None
    return without_namespaces(root)


def without_namespaces(root: "Element") -> "Element":
    """`root`, with bare tags throughout."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # With no mark, the zero bytes of mostly ASCII text fall into a pattern.
    zeros = tuple(head[i::4].count(0) > len(head[i::4]) / 2 for i in range(4))
    patterns: dict[tuple[int, ...], str] = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return patterns.get(zeros)


def _utf8_or_code_page(data: bytes, path: object) -> str:
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii() or not (stray := _UNDECODED.search(text)):
        return text
    page, number = code_page(data), len(text[: stray.end()].splitlines())
    # Western text is mended byte by byte, since UTF-8 may have been pasted into it.
    text = text.translate(_WINDOWS_1252) if page == WESTERN else data.decode(page, "replace")
    line = "".join(text.splitlines()[number - 1 : number])
    warn(
        f"{path} is not in UTF-8, so its encoding is taken as {page.replace('cp12', 'Windows-12')}"
        f": line {number} reads {line[:60]!r}. If that is wrong, save the file as UTF-8."
    )
    return text


def xml_number(text: str | None, what: str, path: Path) -> float:
    """The finite real number in an XML attribute or element."""
    value = parse_number(text or "")
    if not isinstance(value, float) or not np.isfinite(value):
        raise ArraySPError(f"{path}: {what} is {text or 'missing'!r}, and must be a number.")
    return value
