"""Adds to the MkDocs site the notebooks and the example files, which stand beside docs/, and a style."""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

import learnifold

ROOT = Path(__file__).parents[1]
STYLE = """
.wy-nav-content { max-width: 60em; }
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
.doc-contents { margin-left: 1.5em; }
.doc-labels { display: none; }
.highlight .filename { display: block; padding: 0.3em 0.8em; font-weight: bold; }
"""


def on_config(config: MkDocsConfig) -> None:
    """Headings get the anchors that GitHub gives them, so that one link serves in both places."""

    def slugify(heading: str, separator: str) -> str:
        kept = (mark for mark in heading.lower() if mark.isalpha() or mark.isdecimal() or mark in " -_")
        return "".join(kept).replace(" ", separator)

    config.mdx_configs["toc"]["slugify"] = slugify


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted([*ROOT.glob("examples/*"), *ROOT.glob("notebooks/*.ipynb")]):
        files.append(File.generated(config, f"{path.parent.name}/{path.name}", abs_src_path=str(path)))
        if path.suffix == ".ipynb":
            files.append(File.generated(config, f"notebooks/{path.stem}.md", content=_as_page(path)))
    colours = HtmlFormatter().get_style_defs(".highlight")
    files.append(File.generated(config, "style.css", content=colours + STYLE))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Adds to the reference the public names that it does not place, and points links into the site."""
    if page.file.src_uri == "api.md":
        unplaced = [name for name in learnifold.__all__ if f"::: learnifold.{name}\n" not in markdown]
        markdown += "\n## Further names\n" * bool(unplaced) + "".join(
            f"\n::: learnifold.{name}\n" for name in unplaced
        )
    markdown = re.sub(r"\]\(\.\./(notebooks/\w+)\.ipynb\)", r"](\1.md)", markdown)
    return markdown.replace("](../examples/", "](examples/")


def _as_page(path: Path) -> str:
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        text = "".join(cell["source"])
        parts.append(
            f"```python\n{text}\n```" if cell["cell_type"] == "code" else text.replace("](../docs/", "](../")
        )
    parts.insert(
        1, f"This page is the notebook [{path.name}]({path.name}). Run it to see the numbers and plots."
    )
    return "\n\n".join(parts)
