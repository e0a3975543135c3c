"""What a column holds, going by its header."""

import re
import unicodedata

_WORDS = {
    "gap": "gap gaps between inter interarrival interarrivals interfailure wait waits waiting tbf "
    "if previous last بين فجوة فجوات",
    "running": "cumulative cumulated cum running تراكمي تراكمية",
    "time": "time times t age ages ft elapsed timestamp timestamps when وقت زمن أوقات أزمنة عمر",
    "date": "date dates datetime تاريخ",
    "count": "count counts faults failures events defects bugs errors incidents arrivals stops "
    "calls breakdowns accidents outages storms repairs n fc frequency عدد",
    "event": "event failure failed fault breakdown accident status flag arrival stop occurrence "
    "حدث عطل أعطال فشل حالة",
    "censored": "censored censor censoring suspended",
    "index": "index no nr number fn row id serial رقم تسلسل",
    "system": "system systems engine machine unit item device asset pump vehicle "
    "car truck bus aircraft turbine compressor generator motor server equipment نظام محرك آلة وحدة",
    "start": "start entry from begin بداية",
    "end": "end ends until نهاية",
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


def role_of(header: str) -> tuple[str, str]:
    """Return a header's role and its unit of time; each is "" if the header does not say.

    Every word must be known, so that "repair time" is not taken for the times of the events.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header[:200]))
    text = re.sub(r"\b(to date|so far)\b", "cumulative", text, flags=re.I)
    outside = re.sub(r"[(\[].*?[)\]]", " ", text)
    meanings, asides = _meanings(outside), _meanings(text)
    unit = next((meaning for meaning in asides if meaning in _UNITS), "")
    unit = "" if re.search(r"[(\[].*\d", text) else unit  # such as (1000 h)
    said = set(meanings) | set(asides) & {"gap", "running"}
    if None in said:
        return "", unit
    is_time = bool(said & {"time", "date", *_UNITS})
    is_count = "count" in said and not said & {"time", "date"}
    rules = {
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
    return next((role for role, holds in rules.items() if holds), ""), unit


def _meanings(text: str) -> list[str | None]:
    words = re.findall(r"[^\W_]+", text.casefold())
    return [_MEANING.get(word, _MEANING.get(re.sub("^(بال|ال)", "", word))) for word in words]
