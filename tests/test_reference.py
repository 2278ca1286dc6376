import runpy


def test_the_reference_pages_are_up_to_date(root):
    pages = runpy.run_path(str(root / "docs" / "generate.py"))["pages"]()
    written = {path.name: path.read_text("utf-8") for path in (root / "docs/reference").iterdir()}
    stale = sorted(name for name in pages | written if pages.get(name) != written.get(name))
    assert stale == [], "run: python docs/generate.py"
