"""Read a file as a user would: paste each answer that a message offers."""

import ast
import io
import re
import warnings

import numpy as np

import nhpp_lab as nl


def read(text, **options):
    return nl.read(io.StringIO(text.replace("¶", "\n")), **options)


def offered(message):
    """Return the arguments of each answer in an error or a warning."""
    found = re.findall(r"\bgive (\w+=[^\s,.:].*?)\.?(?= If |$)", str(message), re.M)
    calls = [ast.parse(f"read({arguments})", mode="eval").body for arguments in found]
    return [{x.arg: ast.literal_eval(x.value) for x in call.keywords} for call in calls]


def outcome(content, **options):
    """Return the data or None, and the messages that came with them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nl.ResultWarning)
        try:
            return nl.read(content, **options), [str(x.message) for x in caught]
        except nl.DataError as error:
            return None, [str(error)]


def reachable(content, steps=2, **options):
    """Yield all the data that the messages lead to, in at most this many steps."""
    data, messages = outcome(content, **options)
    if data is not None:
        yield data
    for message in messages if steps else []:
        for answer in offered(message):
            yield from reachable(content, steps - 1, **options | answer)


def rows_of(data):
    """Return each span's system, start, stop and count."""
    spans = data.spans
    return np.c_[spans.system, spans.start, spans.stop, spans.count]


def is_same(data, expected):
    """Are the watching and the events the same, whatever the labels?"""
    if type(data) is not type(expected) or not hasattr(data, "spans"):
        return data == expected
    ours, theirs = ([rows_of(x), x.spans.exposure, x.spans.times] for x in (data, expected))
    return all(
        np.shape(a) == np.shape(b) and (a is b or np.allclose(a, b, 1e-9, 1e-9))
        for a, b in zip(ours, theirs, strict=True)
    )
