"""Detection of the encoding in which a user's text file was saved."""

import codecs
import re
from pathlib import Path

from wearwatch.errors import InputError

# The small letters beyond ASCII that one language uses, under the Windows code page that holds them. A tie goes to the
# first. Statistical detectors need paragraphs; our files often have one foreign word, which spelling can still judge.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "åæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüİ",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґў",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
}
_SYMBOLS = "°²³µ±×·€£§©®™№–—‘’“”„«»…¿¡ºª\N{NO-BREAK SPACE}"
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# Everyday Korean keeps to the lower part of the bytes that everyday Chinese uses.
_COMMON_CHARACTERS = {
    "cp949": re.compile(rb"(?:[\0-\x7f]|[\xa1-\xa9\xb0-\xc8][\xa1-\xfe])*+"),
    "gb18030": re.compile(rb"(?:[\0-\x7f]|[\xa1-\xa9\xb0-\xd7][\xa1-\xfe])*+"),
}
_EAST_ASIAN = ["gb18030", "cp932", "cp949", "cp950"]


def read_text(path: Path, what: str, max_bytes: int) -> str:
    """Return the text of a small file, with line feeds for line ends. `what` names its kind in errors."""
    return decode_text(read_bytes(path, what, max_bytes))


def read_bytes(path: Path, what: str, max_bytes: int) -> bytes:
    """Return the content of a small file. `what` names its kind in errors."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read this {what}: {error.strerror}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: a {what} may be at most {max_bytes / 2**20:g} MB")
    return content


def decode_text(content: bytes) -> str:
    """Return a file's content as text, with line feeds for line ends."""
    return content.decode(encoding_of(content), "replace").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(head: bytes) -> str:
    """Return the codec for a file that starts with these bytes."""
    if wide := wide_encoding_of(head):
        return wide
    text = head.decode("utf-8", "replace")
    invalid = text.count("\N{REPLACEMENT CHARACTER}") - head.count("\N{REPLACEMENT CHARACTER}".encode())
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    if head.startswith(codecs.BOM_UTF8) or invalid <= foreign / 4:  # a few damaged bytes do not make it a code page
        return "utf-8-sig"
    return _code_page_of(head)


def wide_encoding_of(head: bytes) -> str | None:
    """Return the codec if this is UTF-16 or UTF-32, in which digits and line ends are not their ASCII bytes."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = head[:4096].replace(b"\0\0\0\0", b"")  # a power cut's NULs say nothing of the encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page_of(head: bytes) -> str:
    """Return the likeliest Windows code page: by spelling for alphabets, and else among the East Asian ones."""
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(head)))[:500]
    spelled = {}
    for page, alphabets in _ALPHABETS.items():
        decoded = [word.decode(page, "replace") for word in words]
        spelled[page] = max(sum(_is_spelled(word, alphabet) for word in decoded) for alphabet in alphabets)
    likeliest = max(spelled, key=spelled.__getitem__)
    if spelled[likeliest] > len(words) / 2:
        return likeliest

    lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
    for page, common_characters in _COMMON_CHARACTERS.items():
        if common_characters.fullmatch(lines):
            return page

    from charset_normalizer import from_bytes

    guess = from_bytes(lines, cp_isolation=_EAST_ASIAN).best()
    return guess.encoding if guess else likeliest


def _is_spelled(text: str, alphabet: str) -> bool:
    """Return whether this could be a word in that alphabet, perhaps with symbols such as ° around it."""
    word = text.strip(_SYMBOLS).replace("\N{NO-BREAK SPACE}", "")
    foreign = [letter for letter in word if not letter.isascii() and letter not in "°²’–"]
    if not all(letter in alphabet + alphabet.upper() for letter in foreign):
        return False
    if alphabet[0] < "α":  # Latin words are mostly plain letters
        return len(foreign) <= len(word) * 2 / 3 or len(word) == 1
    return len(foreign) == len(word) and (word[2:].islower() or word.isupper() or len(word) < 4)
