import re
from pathlib import Path

from podwave.adapters.wire.schemas import all_schemas
from podwave.worker.cli.main import podwave as commands
from tests.support.commands import documents, podwave

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            if name.startswith("https://"):
                continue
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.MULTILINE) if anchor else []
            assert anchor in ("", *(re.sub("['?,]", "", each).replace(" ", "-") for each in headings)), page.name


def test_every_flag_in_the_docs_exists():
    every = [
        each for command in commands.commands.values() for each in getattr(command, "commands", {0: command}).values()
    ]
    flags = {flag for command in every for option in command.params for flag in option.opts + option.secondary_opts}
    named = {flag for page in PAGES for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]+", page.read_text())}
    assert named - flags == {"--help", "--idle"}


def test_the_examples_run():
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/planning.md").read_text(), re.DOTALL)
    exec(code, {})
    assert documents(podwave("replay", ROOT / "examples/day.jsonl", "--strict").stdout)[-1]["type"] == "pod.return"


def test_each_message_has_all_of_its_fields_in_one_row():
    rows = dict(re.findall(r"^\| `([a-z]+\.[a-z_]+)` \|(.*?)\|", (ROOT / "docs/messages.md").read_text(), re.MULTILINE))
    rows["order.updated"] += rows["order.created"]
    for kind, schema in all_schemas().items():
        assert schema["properties"]["data"]["properties"].keys() <= set(re.findall(r"\w+", rows[kind])), kind
