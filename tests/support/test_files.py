import errno
import os
import stat
import struct
from pathlib import Path

import pytest

import factormodel as fm
from factormodel.support.files import check_writable, replacing


@pytest.fixture
def report(tmp_path):
    (tmp_path / "report.xlsx").write_text("old")
    return tmp_path / "report.xlsx"


@pytest.fixture
def team(report):
    """A group other than the one that new files get, to which the report is given."""
    others = set(os.getgroups() if os.getuid() else [4321]) - {report.stat().st_gid}
    if not others:
        pytest.skip("needs a second group")
    os.chown(report, -1, min(others))
    return min(others)


def rewrite(path):
    with replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "new"


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def refuse(*_, **__):
    raise PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.parametrize("wanted", [0o664, 0o640, 0o600, 0o444])
def test_a_rewritten_file_keeps_its_mode_and_its_draft_is_no_more_public(report, wanted):
    report.chmod(wanted)
    with replacing(report) as draft:
        assert mode(draft) == wanted | 0o200
    assert mode(report) == wanted


def test_a_new_file_is_like_any_other(report):
    rewrite(report.with_name("other.xlsx"))
    assert mode(report.with_name("other.xlsx")) == mode(report)


@pytest.mark.may_skip
def test_a_rewritten_file_keeps_its_group(report, team):
    rewrite(report)
    assert report.stat().st_gid == team


@pytest.mark.may_skip
def test_a_groups_rights_never_pass_to_another(report, team, monkeypatch):
    report.chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    rewrite(report)
    assert mode(report) == 0o644


@pytest.mark.may_skip
def test_a_rewritten_file_keeps_its_access_list(report):
    # Linux's form of "user::rw, user:4321:rw, group::r, mask::rw, other::".
    rules = [(1, 6, -1), (2, 6, 4321), (4, 4, -1), (16, 6, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *rule) for rule in rules)
    try:
        os.setxattr(report, "system.posix_acl_access", access)
    except (OSError, AttributeError):
        pytest.skip("needs a file system with access lists")
    rewrite(report)
    assert os.getxattr(report, "system.posix_acl_access") == access


def test_a_link_goes_on_leading_to_the_file(report):
    link = report.with_name("link.xlsx")
    link.symlink_to(report)
    rewrite(link)
    assert (link.is_symlink(), report.read_text()) == (True, "new")


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(fm.InputError, match="not an ordinary file"):
        rewrite(tmp_path / "pipe")


@pytest.mark.parametrize("step", ["open", "touch"])
def test_what_windows_refuses_only_when_tried_is_found_beforehand(report, monkeypatch, step):
    check_writable(report)
    assert list(report.parent.iterdir()) == [report]
    monkeypatch.setattr(Path, step, refuse)
    with pytest.raises(fm.InputError, match=r"report\.xlsx cannot be written.*Permission denied"):
        check_writable(report)


def test_a_drive_that_is_not_there_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "lexists", lambda _: False)
    with pytest.raises(fm.InputError, match="cannot be reached"):
        check_writable(tmp_path / "report.xlsx")
