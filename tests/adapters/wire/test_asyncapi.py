import json
import subprocess

from podwave.adapters.wire.schemas import all_schemas
from servers.brokers import CACHE
from servers.processes import program
from tests.support.commands import podwave

PARSER = "@asyncapi/parser@3.4.0"
SCRIPT = """
const { Parser } = require("@asyncapi/parser");
const text = require("fs").readFileSync(0, "utf8");
new Parser().parse(text).then(({ document, diagnostics }) => console.log(JSON.stringify({
  errors: diagnostics.filter(each => each.severity === 0).map(each => each.message),
  messages: document ? document.messages().all().map(each => each.name()) : [],
})));
"""


def parse(text):
    folder, advice = CACHE / PARSER.replace("/", "-"), "install Node.js (apt-get install nodejs npm)"
    if not (folder / "package-lock.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run([program("npm", advice), "install", "--prefix", folder, "--ignore-scripts", PARSER], check=True)
    done = subprocess.run(
        [program("node", advice), "-e", SCRIPT], input=text, cwd=folder, capture_output=True, check=True
    )
    return json.loads(done.stdout)


def test_the_official_parser_accepts_the_document_and_refuses_a_spoilt_one():
    text = podwave("schema", "--asyncapi").stdout
    parsed = parse(text)
    assert not parsed["errors"] and set(parsed["messages"]) == set(all_schemas())
    assert parse(text.replace(b'"type": "integer"', b'"type": "whole"'))["errors"]
