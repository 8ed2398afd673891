import json
import pickle

from helpers import run_cli

import factormodel as fm
from factormodel.support.notes import Note, NoteKind, of_kind, without_kind


def test_a_note_is_a_string_that_keeps_its_kind_between_processes():
    note = pickle.loads(pickle.dumps(Note("IBIT follows BTC.", NoteKind.PROXY, "IBIT")))
    assert json.dumps([note]) == '["IBIT follows BTC."]'
    assert (note.kind, note.subject) == (NoteKind.PROXY, "IBIT")


def test_notes_are_picked_by_kind_and_never_by_wording():
    typed, lookalike = Note("A proxy.", NoteKind.PROXY, "A"), "A proxy."
    assert len(of_kind([typed, lookalike], NoteKind.PROXY)) == 1
    assert without_kind([typed, lookalike], NoteKind.PROXY) == [lookalike]
    assert without_kind([typed], NoteKind.PROXY, about=["B"]) == [typed]


def test_a_stored_models_note_on_a_proxy_gives_way_to_the_new_one(market, tmp_path):
    fm.estimate(market, settings={"proxies": {"IBIT": "BTC"}}).save(tmp_path / "models")
    (tmp_path / "book.csv").write_text("Asset,Weight\nIBIT,1\n")
    (tmp_path / "factormodel.toml").write_text('[proxies]\nIBIT = "ETH"\n')
    (note,) = (
        n for n in run_cli(tmp_path, "risk", "book.csv", "--json").json["notes"] if "IBIT" in n
    )
    assert "ETH" in note
