"""From stored bytes to text: compression, encodings and line ends."""

import codecs
import re
import zlib

from opfcert.casefile.limits import MAX_BYTES, MAX_MEMBERS
from opfcert.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, the zero bytes of the first two characters, which are ASCII, tell the encoding.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x1f\x8b": "compressed twice",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text (RTF)",
    **{bytes([0x80, protocol]): "a Python pickle, which could run code" for protocol in range(2, 6)},
    b"version https://git-lfs": "a Git LFS pointer",
}
_PADDING = re.compile(b"\0*+")


def decompress(data: bytes) -> bytes:
    """Undo gzip, which is known by its content since standard input has no name."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    # The gzip module is not used because it crawls through padding and empty members without limit.
    plain, position = bytearray(), 0
    for _ in range(MAX_MEMBERS):
        position = _inflate_member(data, position, plain)
        if _PADDING.fullmatch(data, position):
            return bytes(plain)
    raise InputError(f"the gzip data exceed the limit of {MAX_MEMBERS:,} members")


def _inflate_member(data: bytes, position: int, plain: bytearray) -> int:
    """Append the member that starts at `position` to `plain`, and return where it ends."""
    stream = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    while not stream.eof:
        chunk = data[position : position + 2**14]
        if not chunk:
            raise InputError("the gzip data are cut short")
        try:
            plain += stream.decompress(chunk)  # at most about a thousand times the chunk
        except zlib.error as error:
            raise InputError(f"the gzip data are damaged ({error})") from None
        if len(plain) > MAX_BYTES:
            raise InputError(f"the file decompresses to more than the limit of {MAX_BYTES >> 20} MiB")
        position += len(chunk) - len(stream.unused_data)
    return position


def decode(data: bytes) -> str:
    """The text, every line ended by a line feed."""
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}, not a case in plain text")
    text = _characters(data).lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError("the file holds zero bytes, so it is binary or damaged, not a case in plain text")
    if "\r" in text:
        # CR CR LF is what writing CRLF through a Windows text stream leaves.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.endswith("\n") else text + "\n"


def in_code_page(data: bytes) -> bool:
    """Whether the text is in none of the encodings of Unicode."""
    return not _wide_encoding(data) and data.decode(errors="ignore").encode() != data


def _wide_encoding(data: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    return marked or _ZERO_PATTERNS.get(tuple(byte == 0 for byte in data[:4]))  # type: ignore[arg-type]


def _characters(data: bytes) -> str:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(f"the {wide.upper()} text is damaged at byte {error.start}") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Only comments and names may hold other characters than ASCII, so the code page changes no number.
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
