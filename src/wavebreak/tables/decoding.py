"""From the bytes of a text file to its text."""

import codecs
import re

from wavebreak.errors import InputError
from wavebreak.tables.cells import quoted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1_000_000
# What other code pages, and UTF-8 mixed in, look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"\ufffd"  # a byte that Windows-1252 lacks
    r"|[À-ÿ]{4}"  # Cyrillic, Greek, East Asian
    r"|[ÂÃ][\x80-¿ŒœŠšŸŽž–-™]"  # UTF-8
    r"|[a-z][ŠŒŽÀ-ÖØ-Þ]|[ŠŒŽ][a-z](?<=[A-Za-z]..)|Ÿ|š[a-z](?<=[A-Za-z]..)"  # Macintosh
    r"|[A-Za-zÀ-ÿ][ƒˆ˜‚„†‡‰‹›“”•™¡-¬®-³µ¶¸-¿×÷][A-Za-zÀ-ÿ]"  # DOS: a sign within a word
    r"|[£¥¯³¹¼¾][a-zà-ÿ]{2}|[øìòðþý][a-zà-ÿ]*[íáý]"  # Central European
)


def decode(content: bytes, encoding: str | None) -> str:
    """The text, without a byte-order mark. What the file marks counts more than the option."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except UnicodeError as error:
        if chosen:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"The text is not valid {chosen}.",
                "Save the file as UTF-8, or name its code page with `encoding`.",
                place=f"row {line}",
            ) from None
        text = None
    if "\0" in text if text is not None else b"\0" in content:
        raise InputError(
            "This is not a table in a known format.",
            "Save it as CSV, xlsx or Parquet. If it is text, name its `encoding`.",
        )
    return (_decode_western(content) if text is None else text).lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return name
    return None


def _decode_western(content: bytes) -> str:
    """Read Windows-1252, unless the result looks wrong: other code pages are never guessed."""
    text = content.decode("cp1252", errors="replace")
    odd = _NOT_WESTERN.search(text, 0, _SAMPLE_BYTES)
    position = odd.start() if odd else text.find("\ufffd")
    if position < 0:
        return text
    from charset_normalizer import from_bytes

    guess = from_bytes(content[:_SAMPLE_BYTES]).best()
    line_start = text.rfind("\n", 0, position) + 1
    example = text[max(line_start, position - 15) : position + 15].splitlines()[0]
    raise InputError(
        f"The file is not UTF-8, and its code page is unclear: {quoted(example)}.",
        "Save it as UTF-8, or name the code page, such as "
        f'`encoding = "{guess.encoding if guess else "cp1250"}"`.',
        place=f"row {text.count(chr(10), 0, position) + 1}",
    )
