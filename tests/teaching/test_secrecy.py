"""No command, from any folder of a term, puts a seed, a key or a solution where students look."""

import contextlib
import re
import shutil

import pytest

import nhpp_lab as nl
from nhpp_lab import cli
from tests.helpers import LESSONS
from tests.teaching.term import assign, everything, hand_in, nbgrader, worked

HANDOUT = ["--without-solutions", "--copy-only"]
# A key's headings, a lesson's solution, a source's solution, a hidden key and a marker's guide.
SECRETS = rb"laplace_z,laplace_p|<summary>Solution|BEGIN SOLUTION|own_data\(|Marker.s guide"
FOLDERS = [
    "",
    "handout",
    "handout/notes",
    "term",
    *("term/source", "term/source/project", "term/source/project/data"),
    *("term/release", "term/release/project", "term/release/project/data"),
    *("term/keys", "term/keys/project", "term/keys/project/students"),
    *("term/submitted", "term/submitted/ann", "term/submitted/ann/project"),
    *("term/autograded", "term/autograded/ann", "term/autograded/ann/project"),
    *("term/feedback", "term/feedback/ann", "term/feedback/ann/project"),
]


def leaks(folder, home):
    """Return the files under `folder` with a secret in them, or with any seed of `home`."""
    seeds = [path.read_bytes().strip() for path in home.rglob("seed.txt")]
    pattern = re.compile(b"|".join([SECRETS, *seeds]))
    return [path for path, content in everything(folder).items() if pattern.search(content or b"")]


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    home = tmp_path_factory.mktemp("lecturer")
    term = home / "term"
    (home / "class.txt").write_text("ann\nbo\n")
    assign(term, "project", "--students", home / "class.txt")
    assert nbgrader(term, "generate_assignment", "project").returncode == 0
    answers = {key: re.sub("###.*", "", code) for key, code in worked(term, "project").items()}
    answers["answer_1"] = 'data = nl.read("data/data_ann.csv")\nrate = len(data) / data.end'
    hand_in(term, "ann", "project", answers)
    for step in ("autograde", "generate_feedback"):
        assert nbgrader(term, step, "project").returncode == 0
    assert cli.main(["course", str(home / "handout"), *HANDOUT]) == 0
    (home / "handout/notes").mkdir()
    return home


@pytest.mark.assignments
def test_the_search_has_every_folder_and_finds_each_kind_of_secret(marked):
    folders = {path.relative_to(marked).as_posix() for path in marked.rglob("*") if path.is_dir()}
    assert folders - set(FOLDERS) == {f for f in folders if re.search("/ann/project/data", f)}
    found = {path.name for path in leaks(marked, marked)}
    assert found == {"seed.txt", "answers.csv", "project.ipynb", "gradebook.db"}
    assert re.search(SECRETS, LESSONS[5].read_bytes())


@pytest.mark.assignments
@pytest.mark.parametrize("place", FOLDERS)
def test_nothing_leaks_after_any_command_from_any_folder(marked, tmp_path, place):
    commands = [
        [
            "assignment",
            "project",
            "DIR",
            "--name",
            "resit",
            "--students",
            str(marked / "class.txt"),
        ],
        ["assignment", "05", "DIR"],
        ["course", "DIR", "--copy-only"],
        ["course", "DIR", "--update"],
        ["course", "DIR", *HANDOUT],
        ["course", "DIR", "--update", *HANDOUT],
        ["class_data", "DIR"],
    ]
    released_from = []
    for command, folder in ((command, folder) for command in commands for folder in (".", "new")):
        home = shutil.copytree(marked, tmp_path / "home")
        before, handouts = everything(home), [home / "handout"]
        with contextlib.chdir(home / place):
            is_done = run([folder if word == "DIR" else word for word in command])
        if not is_done:
            assert everything(home) == before
        elif "--without-solutions" in command:
            handouts.append(home / place / folder)
        if (source := everything(home / "term/source")) not in released_from:
            released_from.append(source)
            nbgrader(home / "term", "generate_assignment", "*", "--force", "--no-db")
            assert (home / "term/release/project/project.ipynb").exists()
        for given in (home / "term/release", home / "term/feedback", *handouts):
            assert leaks(given, home) == [], command
        shutil.rmtree(home)


def run(command):
    """Return whether the command was carried out."""
    if command[0] != "class_data":
        return cli.main(command) == 0
    try:
        nl.class_data(["cy"], command[1], rng=80417729351)
    except nl.DataError:
        return False
    return True


@pytest.fixture
def term(tmp_path):
    (tmp_path / "class.txt").write_text("ann\n")
    assign(tmp_path / "term", "project", "--students", tmp_path / "class.txt")
    return tmp_path / "term"


def test_a_term_inside_a_source_is_refused_also_through_a_link(refused, term, tmp_path):
    (tmp_path / "link").symlink_to(term / "source/project")
    (tmp_path / "elsewhere").mkdir()
    (term / "source/week").symlink_to(tmp_path / "elsewhere")
    for folder in ("term/source/project", "link", "link/a/b", "term/source/week"):
        refused("inside a course", "project", folder, "--name", "resit", "--students", "class.txt")


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("old/answers-2.csv", "term/keys/project/answers.csv"),
        ("seed.txt", "term/keys/project/seed.txt"),
        ("a/b/week.ipynb", "term/source/project/project.ipynb"),
        (".ipynb_checkpoints/05-checkpoint.ipynb", LESSONS[5]),
    ],
)
def test_a_folder_with_a_secret_anywhere_in_it_is_no_handout(term, tmp_path, capsys, name, source):
    path = tmp_path / "handout" / name
    path.parent.mkdir(parents=True)
    shutil.copy(tmp_path / source, path)
    before = everything(tmp_path)
    assert cli.main(["course", str(tmp_path / "handout"), *HANDOUT]) == 1
    assert str(path) in capsys.readouterr().err
    assert everything(tmp_path) == before


def test_safe_places_are_not_refused(term, tmp_path):
    assert cli.main(["course", str(term / "handout"), *HANDOUT]) == 0
    (term / "handout/my data.csv").write_text("gap\n1")
    assert cli.main(["course", str(term / "handout"), "--update", *HANDOUT]) == 0
    assert cli.main(["course", str(tmp_path / "source/mine"), "--copy-only"]) == 0
    assign(tmp_path / "source/mine/term", "05")
