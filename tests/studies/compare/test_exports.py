import csv
import io
import math
import re
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from psodsl.studies.compare import exports
from psodsl.studies.compare.report import page
from tests.support.comparisons import staged

NAMES = [
    "<script>x()</script>",
    "=1+1;@SUM(A1)",
    r"$\frac{a$ 50% #_&~^",
    "[a](http://b.c) | *d*",
    "1. _e_ `f` www.g.h",
    '" onload="粒子',
]


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append((self.tags[-1] if self.tags else "", data))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    errors = {name: [[k, k + 0.5], [None, math.inf]] for k, name in enumerate(NAMES)}
    path = tmp_path_factory.mktemp("study") / "study"
    with staged(path, errors, fn="sphere,-sum(x)", bounds=(-5, 9)) as made:
        yield made


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_the_page_stands_alone_and_names_stay_text(study):
    found = Parsed(page(study[0]))
    assert not {"script", "img", "iframe"} & set(found.tags)
    assert "onload" not in dict(found.attributes)
    ids = [value for name, value in found.attributes if name == "id"]
    links = [value for name, value in found.attributes if name.endswith(("href", "src"))]
    assert len(ids) == len(set(ids))
    assert all(link == "data:," or link.removeprefix("#") in ids for link in links)
    assert found.tags.count("figure") == 3
    for name in NAMES:
        assert ("td", name) in found.texts and ("text", name) in found.texts
    assert ("td", "15") in found.texts  # the last spec's swarm, in its diff


def test_markdown_renders_names_as_text(study):
    html = MarkdownIt("commonmark").enable("table").render(exports.markdown(study[0]))
    found = Parsed(html)
    assert set(found.tags) == {
        "h1",
        "h2",
        "p",
        "ul",
        "li",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert found.tags.count("ul") == 2
    assert all(("td", name) in found.texts for name in NAMES)


def test_latex_escapes_names_and_keeps_its_columns(study):
    text = exports.latex(study[0])
    assert r"\$\textbackslash{}frac\{a\$ 50\% \#\_\&\textasciitilde{}\textasciicircum{}" in text
    tables = re.findall(r"\\begin\{longtable\}\{(\w+)\}\n.*?\n(.*?)\\end", text, re.DOTALL)
    assert len(tables) == 4
    for columns, body in tables:
        rows = [line for line in body.splitlines() if line.endswith(r"\\")]
        assert {len(re.split(r"(?<!\\)&", row)) for row in rows} == {len(columns)}
        assert not any(row.startswith(("[", "*")) for row in rows)


def test_csv_is_long_and_no_cell_is_a_formula(study):
    exports.write_csv(*study, file := io.StringIO())
    rows = list(csv.DictReader(io.StringIO(file.getvalue())))
    run = [
        r for r in rows if (r["algorithm"], r["function"], r["run"]) == (NAMES[0], "sphere", "2")
    ]
    assert [(r["dim"], int(r["evaluations"]), float(r["error"])) for r in run] == [
        ("2", 1, 1e9),
        ("2", 50, 0.5),
        ("2", 100, 0.5),
    ]
    assert "'=1+1;'@SUM(A1)" in {row["algorithm"] for row in rows}
    assert {row["function"] for row in rows} == {"sphere", "'-sum(x)"}
