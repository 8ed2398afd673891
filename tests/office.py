"""Types into a workbook's named ranges, and has LibreOffice work out every formula afresh."""

import io
import re
import subprocess
import zipfile

import openpyxl

_STORED_RESULT = re.compile(r"(?<=</f>)<v>[^<]*</v>")


def convert(paths, kind, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder / "out"]
    subprocess.run([*command, *paths], check=True, capture_output=True, timeout=1800)
    return [folder / "out" / f"{path.stem}.{kind.partition(':')[0]}" for path in paths]


def opened(source, formulas=False):
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    return openpyxl.load_workbook(source, read_only=True, data_only=not formulas)


def named(book, name, offset=0):
    """The values of a named range, row by row, or those `offset` columns to its right."""
    ((sheet, cells),) = book.defined_names[name].destinations
    left, top, right, bottom = openpyxl.utils.range_boundaries(cells)
    rows = book[sheet].iter_rows(top, bottom, left + offset, right + offset, values_only=True)
    return [value for row in rows for value in row]


def typed(workbook, inputs):
    """The workbook without its stored results. `inputs` has values for the top of each named range."""
    book, source, result = opened(workbook), zipfile.ZipFile(io.BytesIO(workbook)), io.BytesIO()
    parts = {name: source.read(name) for name in source.namelist()}
    for number, title in enumerate(book.sheetnames, 1):
        part = f"xl/worksheets/sheet{number}.xml"
        text = _STORED_RESULT.sub("", parts[part].decode())
        for name, values in inputs.items():
            ((sheet, cells),) = book.defined_names[name].destinations
            left, top, *_ = openpyxl.utils.range_boundaries(cells)
            for row, value in enumerate(values if sheet == title else [], top):
                text = _with_value(text, f"{openpyxl.utils.get_column_letter(left)}{row}", value)
        parts[part] = text.encode()
    with zipfile.ZipFile(result, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return result.getvalue()


def _with_value(sheet, cell, value):
    content = (
        f' t="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str) else f"><v>{value}</v>"
    )
    old = rf'(<c r="{cell}" s="\d+")(/>|><v>[^<]*</v></c>)'
    sheet, count = re.subn(old, rf"\1{content}</c>", sheet)
    assert count == 1, f"{cell} is not a cell to type in"
    return sheet


def recalculated(workbooks, folder, kind="xlsx"):
    """The paths of the results. All go through one run of LibreOffice, which is slow to start."""
    paths = [folder / f"{number}.xlsx" for number in range(len(workbooks))]
    for path, workbook in zip(paths, workbooks, strict=True):
        path.write_bytes(workbook)
    return convert(paths, kind, folder)


def inputs_for(workbook, weights):
    """What a reader types in the live what-if to set these weights."""
    book = opened(workbook)
    names, start = named(book, "Your_weights", -1)[:-1], named(book, "Your_weights")
    picks = {name: weight for name, weight in weights.items() if name not in names}
    return {
        "Your_weights": [weights.get(name, own) for name, own in zip(names, start, strict=False)],
        "Picked_coins": list(picks),
        "Picked_weights": list(picks.values()),
    }
