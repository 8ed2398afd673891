"""Writes docs/reference/ from the installed factormodel: `python docs/make_reference.py`."""

from pathlib import Path

from generator import pages

if __name__ == "__main__":
    for name, text in pages().items():
        path = Path(__file__).parent / "reference" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
