"""Write one table in the many forms that people save."""

import csv
import datetime as dt
import io

import pandas as pd

ARABIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")
SPELLINGS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S",
    "%Y/%m/%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%y %H:%M",
    "%A, %B %d, %Y %I:%M %p",
    "%d %B %Y, %H:%M",
    "%Y-%m-%d %H:%M:%SZ",
]
FORMS = {
    "encoding": ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1256"],
    "delimiter": [";", "\t", " ", "|"],
    "marks": [",", ",.", ".,", ", ", ".'"],  # the decimal mark, and then the thousands separator
    "digits": [ARABIC],
    "case": [str.upper, str.title, "  {} ".format],
    "title": [[["Werkstatt Süd, log 7"], []], [["Failure log"], ["Printed", "2024-05-06"], []]],
    "gaps": [True],
    "total": ["Total", "TOTAL:"],
    "newline": ["\r\n", "\r"],
    "backward": [True],
    "spelling": SPELLINGS[1:],
    "workbook": ["xlsx", "xls", "ods"],
}


def write(header, rows, **form):
    """Return the bytes of a file. With no `form` it is a clean CSV file."""
    rows = [list(row) for row in (rows[::-1] if form.get("backward") else rows)]
    header = [form.get("case", str)(name) for name in header]
    if form.get("total"):
        rows.append([form["total"], 99][: max(len(header), 1)])
    rows = [header, *rows] if header else rows
    if form.get("gaps"):
        rows = [["", *row[:1], "", *row[1:]] for row in [*rows[:3], [], *rows[3:], [], []]]
    rows = [*form.get("title", []), *rows]
    if form.get("workbook"):
        return workbook(form["workbook"], {"Sheet1": rows})
    text, delimiter = io.StringIO(), form.get("delimiter", ",")
    writer = csv.writer(text, delimiter=delimiter, lineterminator=form.get("newline", "\n"))
    writer.writerows([spell(cell, form) for cell in row] for row in rows)
    encoding = form.get("encoding", "utf-8")
    digits = {} if encoding.startswith("cp") else form.get("digits", {})
    return text.getvalue().translate(digits).encode(encoding)


def spell(cell, form):
    if isinstance(cell, dt.datetime):
        return cell.strftime(form.get("spelling", SPELLINGS[0]))
    if isinstance(cell, str):
        return cell
    marks = form.get("marks", ".")
    text = f"{cell:_}" if len(marks) == 2 and isinstance(cell, float) else str(cell)
    return text.replace(".", marks[0]).replace("_", marks[-1])


def workbook(kind, sheets):
    buffer = io.BytesIO()
    if kind == "xls":
        import xlwt

        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell, *[dated] * isinstance(cell, dt.datetime))
        book.save(buffer)
    else:
        with pd.ExcelWriter(buffer, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                frame = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return buffer.getvalue()
