"""From what an ELM327 prints to the CAN frames that a car would have sent."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from wearwatch.blocks import EXTENDED

FIRST_ANSWER_ID, EXTENDED_ANSWER_ID = 0x7E8, EXTENDED | 0x18DAF100
VALUES, CODES, REFUSAL = 0x41, (0x43, 0x47), 0x7F

_BYTE = "[0-9A-F]{2}"
_CAN = re.compile(f"(7E[89A-F]|18DAF1{_BYTE})((?:{_BYTE}){{2,8}})")
_LEGACY = re.compile(f"(4[18]6B|8[1-7]F1)({_BYTE})((?:{_BYTE}){{1,8}})")  # header, sender, data with any checksum
_HEADERLESS = re.compile(f"(?:4[13679]|59|62|7F)(?:{_BYTE}){{1,6}}")
# A length, then numbered lines.
_HEADERLESS_LONG = re.compile(f"^([0-9A-F]{{3}})\n((?:[0-9A-F]:(?:{_BYTE})+\n)+)", re.MULTILINE)
_PROGRESS = re.compile(r"SEARCHING\.*|BUSINIT:?\.*(?:OK)?")
_LOSS = re.compile("BUFFERFULL|DATAERROR|RXERROR")
_RESTART = re.compile("ELM327|LVRESET|ERR94")
_VOLTS = re.compile(r"^(\d{1,2}\.\d{1,2})V?$", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Elm327Response:
    """What an ELM327 printed before one prompt."""

    frames: list[tuple[int, bytes]]
    lost: int  # answers that the adapter says were damaged
    restarted: bool  # and so has forgotten its settings
    volts: float | None
    unknown_command: bool
    checksums: bool  # whether it prints those of K-line and J1850 answers, as far as is known


def parse_response(printed: bytes, checksums: bool = True) -> Elm327Response:
    """Parse all that came before a prompt. Echoes, NO DATA and whatever else is no answer give no frames.

    `checksums` is what the adapter's earlier replies have shown.
    """
    text = re.sub(r"[ \0]", "", printed.decode("ascii", "replace").upper())
    text = re.sub(r"[\r\n>]+", "\n", text + "\n")
    text = _PROGRESS.sub("", text)
    legacy = list(filter(None, map(_LEGACY.fullmatch, text.split())))
    checksums = _prints_checksums(legacy, checksums)
    frames = []
    if "BUFFERFULL" not in text:
        frames = [*_can_frames(text), *_legacy_frames(legacy, checksums), *_headerless_frames(text)]
    volts = _VOLTS.search(text)
    return Elm327Response(
        frames,
        lost=len(_LOSS.findall(text)),
        restarted=bool(_RESTART.search(text)),
        volts=float(volts[1]) if volts else None,
        unknown_command="?" in text.split(),
        checksums=checksums,
    )


def _can_frames(text: str) -> Iterator[tuple[int, bytes]]:
    """Yield the id and data of each line that is a CAN frame with its header."""
    for match in filter(None, map(_CAN.fullmatch, text.split())):
        data = bytes.fromhex(match[2])
        if 0 < data[0] < len(data) or (data[0] >> 4 == 1 and len(data) == 8) or data[0] >> 4 == 2:
            yield int(match[1], 16) | (EXTENDED if len(match[1]) > 3 else 0), data


def _fixed_length(line: re.Match[str]) -> int | None:
    """Return the length of a K-line or J1850 answer, if its header or its kind fixes that."""
    data = bytes.fromhex(line[3])
    if line[1].endswith("F1"):  # KWP
        return int(line[1][1])
    if data[0] in CODES:
        return 7
    if data[0] == REFUSAL and len(data) <= 4:
        return 3
    is_pid_list = data[0] == VALUES and len(data) > 1 and data[1] % 32 == 0
    return 6 if is_pid_list else None


def _prints_checksums(lines: list[re.Match[str]], so_far: bool) -> bool:
    """Return whether the adapter prints checksums. The first answer of any car, a list of PIDs, settles that."""
    for line in lines:
        length, printed = _fixed_length(line), len(line[3]) // 2
        if length and printed in (length, length + 1):
            return printed > length
    return so_far


def _legacy_frames(lines: list[re.Match[str]], checksums: bool) -> Iterator[tuple[int, bytes]]:
    """Yield K-line and J1850 answers as CAN frames. They give fault codes three to a line, and uncounted."""
    codes: dict[tuple[int, int], bytes] = defaultdict(bytes)
    for line in lines:
        sender, answer = EXTENDED_ANSWER_ID | int(line[2], 16), bytes.fromhex(line[3])
        if checksums:
            answer = answer[:-1]
        if not 0 < len(answer) < 8 or _fixed_length(line) not in (None, len(answer)):
            continue
        if answer[0] in (VALUES, REFUSAL):
            yield from _segment(sender, answer)
        elif answer[0] in CODES and len(answer) == 7:
            codes[sender, answer[0]] += b"".join(answer[at : at + 2] for at in (1, 3, 5) if any(answer[at : at + 2]))
    for (sender, mode), listed in codes.items():
        if len(listed) < 512:
            yield from _segment(sender, bytes([mode, len(listed) // 2]) + listed)


def _headerless_frames(text: str) -> Iterator[tuple[int, bytes]]:
    """Yield the frames of a clone that cannot show headers. Its ECUs are numbered as they come."""
    lines = text.split()
    if any(_CAN.fullmatch(line) or _LEGACY.fullmatch(line) for line in lines):
        return
    answers = []
    for length, numbered in _HEADERLESS_LONG.findall(text):
        parts = numbered.split()
        answer = bytes.fromhex("".join(part[2:] for part in parts))
        if 7 < int(length, 16) <= len(answer) and all(int(part[0], 16) == n % 16 for n, part in enumerate(parts)):
            answers.append(answer[: int(length, 16)])
    answers += [bytes.fromhex(line) for line in lines if _HEADERLESS.fullmatch(line)]
    for number, answer in enumerate(answers[:8]):
        if answer[0] not in CODES or len(answer) == 2 + 2 * answer[1]:  # an uncounted list would read as other codes
            yield from _segment(FIRST_ANSWER_ID + number, answer)


def _segment(sender: int, answer: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the ISO-TP frames of one answer."""
    if len(answer) < 8:
        yield sender, bytes([len(answer)]) + answer
        return
    yield sender, (0x1000 | len(answer)).to_bytes(2) + answer[:6]
    for number, at in enumerate(range(6, len(answer), 7), 1):
        yield sender, bytes([0x20 | number % 16]) + answer[at : at + 7].ljust(7, b"\0")
