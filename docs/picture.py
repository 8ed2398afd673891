"""Makes summary.png, the first page of the demo's workbook. Needs LibreOffice and poppler."""

import subprocess
import sys
import tempfile
from pathlib import Path

with tempfile.TemporaryDirectory() as folder:
    first_page = ["-f", "1", "-singlefile", "-r", "80", "-png"]
    for command in (
        [sys.executable, "-m", "factormodel", "demo"],
        ["soffice", "--headless", "--convert-to", "pdf", "demo/report.xlsx"],
        ["pdftoppm", *first_page, "report.pdf", str(Path(__file__).resolve().with_name("summary"))],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
