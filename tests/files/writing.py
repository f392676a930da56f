import io
from datetime import datetime

import openpyxl


def seconds(utc):
    return datetime.fromisoformat(f"{utc}Z").timestamp()


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()
