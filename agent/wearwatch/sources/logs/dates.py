"""Dates and times of day, as loggers, apps and spreadsheets spell them. One that names no offset is taken as UTC."""

import re
from datetime import date
from functools import lru_cache

from wearwatch.constants import DAY

SPREADSHEET_EPOCH = -25_569 * DAY  # spreadsheets and PEAK count days from 30 December 1899

# How each month's name starts in English, German, French, Spanish, Portuguese, Italian, Dutch, Polish, Russian,
# Ukrainian, Turkish, Czech, Hungarian, Romanian, Finnish and Norwegian.
_MONTHS = (
    "jan jän ene gen sty янв січ oca led ian tammi",
    "feb fév fev lut фев лют şub úno helmi",
    "mar mär mrz mrt maa мар бер bře már",
    "apr avr abr kwi апр кві nis dub ápr huhti",
    "may mai mag mei maj мая май тра kvě máj touko",
    "jun juin giu cze июн чер haz čvn jún iun kesä",
    "jul juil lug lip июл лип tem čvc júl iul heinä",
    "aug aoû ago sie авг сер ağu srp elo",
    "sep set wrz сен вер eyl zář sze syys",
    "oct okt out ott paź окт жов eki říj loka",
    "nov lis ноя лис kas noi marras",
    "dec dez déc dic gru дек гру ara pro joulu des",
)
_MONTH_PREFIXES = {start: month for month, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<hours>\d{1,3}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d|60)(?:[.,:](?P<fraction>\d{1,9}))?)?"
    r"(?![\d:])\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?:(?:GMT|UTC)?(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
# Without colons: 23.59.10 as in Finland, 23-59-10 as in file names, and 23时59分10秒.
_TIME_WITHOUT_COLONS = re.compile(r"(?<=[\s_T])(\d\d?)[-.时時](\d\d)[-.分](\d\d(?:[.,]\d+)?)秒?$")
_EAST_ASIAN_AM_PM = {"오전": "a", "上午": "a", "午前": "a", "오후": "p", "下午": "p", "午後": "p"}
_EAST_ASIAN_AM_PM_WORD = re.compile("|".join(_EAST_ASIAN_AM_PM))


def split_time_of_day(text: str) -> tuple[str, float | None]:
    """Return the text without its time of day, and that time in seconds from midnight UTC, or None."""
    match = _TIME_OF_DAY.search(text)
    if not match:
        text = _TIME_WITHOUT_COLONS.sub(r"\1:\2:\3", text)
        match = _TIME_OF_DAY.search(text)
    if not match:
        return text.strip(), None
    hours = int(match["hours"])
    half = match["half"]
    if not text.isascii() and (word := _EAST_ASIAN_AM_PM_WORD.search(text)):
        half = _EAST_ASIAN_AM_PM[word[0]]
    if half:
        hours %= 12
        if half in "pP":
            hours += 12
    seconds = hours * 3600 + int(match["minutes"]) * 60 + float(f"{match['seconds'] or 0}.{match['fraction'] or 0}")
    if match["sign"]:
        offset = int(match["zone_hours"]) * 3600 + int(match["zone_minutes"] or 0) * 60
        seconds -= offset if match["sign"] == "+" else -offset
    return f"{text[: match.start()]} {text[match.end() :]}".strip(), seconds


@lru_cache(maxsize=64)
def midnight(text: str, month_first: bool = False) -> float | None:
    """Return the start of the day named, in seconds since 1970, or None if the text is no date.

    `month_first` settles 03/09/2025; other spellings settle themselves.
    """
    numbers = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text))
    if len(numbers) == 2 and (named := _month_in(text)):
        numbers.insert(1, str(named))
    elif len(numbers) == 3 and len(numbers[0]) < 4 and month_first and "." not in text:
        numbers[:2] = numbers[1::-1]
    if len(numbers) != 3 or max(map(len, numbers)) > 4 or re.search(r"\d[eE][-+]?\d", text):  # 1.5E+06 is a number
        return None
    day, month, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
    if year < 100:
        year += 2000
    try:
        return float((date(year, month, day) - date(1970, 1, 1)).days * DAY)
    except ValueError:
        return None


def parse_datetime(text: str, month_first: bool = False) -> float | None:
    """Return a date, with or without a time of day, in seconds since 1970, or None if the text is no date."""
    day, seconds = split_time_of_day(text)
    start = midnight(day, month_first)
    return None if start is None else start + (seconds or 0.0)


def _month_in(text: str) -> int | None:
    """Return the number of the last month named. A weekday comes first, and "mar." is also a Tuesday."""
    for word in reversed(re.findall(r"[^\W\d]+", text.lower())):
        months = [(prefix, month) for prefix, month in _MONTH_PREFIXES.items() if word.startswith(prefix)]
        if months:
            return max(months)[1]  # the longest: marraskuu is November
    return None
