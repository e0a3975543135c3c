"""What a header hints that its column holds. `shapes.py` has the evidence of the values."""

import re
import unicodedata

_WORDS = {
    "gap": "gap gaps between inter interarrival interarrivals interfailure wait waits waiting tbf "
    "if previous last بين فجوة فجوات",
    "running": "cumulative cumulated cum running تراكمي تراكمية",
    "time": "time times t age ages ft elapsed timestamp timestamps when وقت زمن أوقات أزمنة عمر",
    "date": "date dates datetime تاريخ",
    "count": "count counts faults failures events defects bugs errors incidents arrivals stops "
    "calls breakdowns accidents outages storms repairs n cnt fc frequency عدد",
    "rate": "rate rates intensity lambda λ rocof معدل",
    "event": "event failure failed fault breakdown accident status flag arrival stop occurrence "
    "delta حدث عطل أعطال فشل حالة",
    "censored": "censored censor censoring cens suspended",
    "index": "index no nr number fn row id serial رقم تسلسل",
    "system": "system systems engine machine unit item device asset pump vehicle "
    "car truck bus aircraft turbine compressor generator motor server equipment نظام محرك آلة وحدة",
    "start": "start tstart entry enter from begin بداية",
    "end": "end tstop ends until نهاية",
    "period": "interval period quarter فترة",
    "": "of the per in at to since cpu operating working calendar utc local total name found "
    "detected observed new watching observation تشغيل",
}
_UNITS = {
    "seconds": "seconds second secs sec s ثانية",
    "minutes": "minutes minute mins min دقيقة",
    "hours": "hours hour hrs hr h ساعة ساعات",
    "days": "days day d يوم أيام",
    "weeks": "weeks week wk w أسبوع أسابيع اسبوع",
    "months": "months month شهر",
    "years": "years year yr سنة",
    "km": "km",
    "miles": "miles",
    "cycles": "cycles",
}
_MEANING = {word: meaning for meaning, words in (_WORDS | _UNITS).items() for word in words.split()}
_SYSTEMS = _WORDS["system"].split()
# These two need not have every word known: they never hold the data.
_EXPOSURE = re.compile(
    r"\b(exposure|at risk|in service|population|pop|"
    r"p(erson|atient)? ?(years|days|time)|fleet size)\b"
)
_DETAIL = re.compile(
    r"\b(type|cause|mode|part|component|category|class|code|severity|priority|remarks?|notes?|"
    r"comments?|description|reason|cost|weekday|day of (the )?week|dow)$"
)
ASIDES = ("detail", "exposure", "index", "system")  # hints of columns that seldom hold the data
_SIDES = {
    "start": re.compile(r"(t|time|age) ?(0|1|in)|left|lower|.*\b(start|from|entry)\b.*"),
    "end": re.compile(r"(t|time|age) ?(1|2|out)|right|upper|to|.*\b(stop|end|exit|finish)\b.*"),
}


def words_of(header: str) -> str:
    """Return a header's words in lower case, however they were joined: "machineID" is two."""
    text = unicodedata.normalize("NFKC", header[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", text).casefold()
    words = re.findall(r"[^\W_]+", text)
    return " ".join(f"{x[:-2]} id" if x[:-2] in _SYSTEMS and x[-2:] == "id" else x for x in words)


def hint_of(header: str) -> tuple[str, str]:
    """Return what a header says, and its unit of time; each is "" if the header does not say.

    Every word must be known, so that "repair time" is not taken for the times of the events.
    """
    text = unicodedata.normalize("NFKC", header[:200])
    text = re.sub(r"\b(to date|so far)\b", "cumulative", text, flags=re.I)
    outside = words_of(re.sub(r"[(\[].*?[)\]]", " ", text))
    meanings, asides = _meanings(outside), _meanings(words_of(text))
    unit = next((meaning for meaning in asides if meaning in _UNITS), "")
    unit = "" if re.search(r"[(\[].*\d", text) else unit  # such as (1000 h)
    said = set(meanings) | set(asides) & {"gap", "running"}
    if _DETAIL.search(outside):
        return "detail", ""
    if None in said:
        return "exposure" if _EXPOSURE.search(outside) else "", unit
    is_time = bool(said & {"time", "date", *_UNITS})
    is_count = "count" in said and not said & {"time", "date"}
    rules = {
        "rates": "rate" in said,
        "gaps": "gap" in said and "running" not in said,
        "cumulative": "running" in said and (is_count or not is_time),
        "counts": is_count and "total" not in text.lower() and not {"end", "start"} & said,
        "censored": "censored" in said and not is_time,
        "end": "end" in said,
        "start": "start" in said and "since" not in text.lower(),
        "dates": "date" in said,
        "times": "time" in said or (is_time and bool(said & {"running", "event", "start"})),
        "clock": is_time or "period" in said,  # "days" could be times, gaps or the ends of counts
        "system": "system" in said,
        "index": "index" in said or header == "#",
        "event": "event" in said,
    }
    return next((hint for hint, holds in rules.items() if holds), ""), unit


def is_side(header: str, side: str) -> bool:
    """Is it a usual name for the "start" or the "end" in a pair of columns, such as time1?"""
    return hint_of(header)[0] == side or bool(_SIDES[side].fullmatch(words_of(header)))


def is_place(header: str) -> bool:
    """Does it name places, which are the systems in a table of counts?"""
    return bool(
        re.search(
            r"\b(site|store|shop|station|branch|plant|region|area|ward|line)\b", words_of(header)
        )
    )


def unit_per(header: str) -> str:
    """Return the unit of time in a header such as "calls per hour" or "calls/h"."""
    found = re.search(r"(?:per|/)[ _]*([^\W\d_]+)", header, re.I)
    return unit_in(found[1]) if found else ""


def unit_in(text: str) -> str:
    """Return the unit of time, if the text is no more than that: "h" or "(days)"."""
    meaning = _MEANING.get(words_of(text), "")
    return meaning if meaning in _UNITS else ""


def _meanings(words: str) -> list[str | None]:
    return [_MEANING.get(x, _MEANING.get(re.sub("^(بال|ال)", "", x))) for x in words.split()]
