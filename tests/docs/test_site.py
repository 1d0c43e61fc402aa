"""The manual builds as a site, with every link leading somewhere and every public name in its reference."""

import re
from contextlib import suppress
from pathlib import Path

import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

import learnifold

ROOT = Path(__file__).parents[2]
GROUPS = ("lattice", "hmc", "goal", "measure", "analysis", "flow", "model", "training", "trainer", "tracking")


def build_site(folder, caplog, **changes):
    with suppress(Abort):
        build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder), **changes))
    return [record.getMessage() for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


def test_the_site_has_no_broken_link_and_describes_every_public_name(tmp_path, caplog):
    assert build_site(tmp_path, caplog) == []
    reference = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert [name for name in learnifold.__all__ if f'id="learnifold.{name}"' not in reference] == []

    for name, anchor in re.findall(r"\]\(([\w./-]+)(?:#([^)]*))?\)", (ROOT / "README.md").read_text("utf-8")):
        assert (ROOT / name).exists(), f"README.md links to {name}"
        if anchor:
            page = (tmp_path / Path(name).with_suffix(".html").name).read_text(encoding="utf-8")
            assert f'id="{anchor}"' in page, f"README.md links to {name}#{anchor}"


def test_a_broken_link_is_found(tmp_path, caplog):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/index.md").write_text("# Start\n\n[a](absent.md) [b](#nowhere)\n")
    faults = build_site(
        tmp_path / "site", caplog, docs_dir=str(tmp_path / "docs"), nav=["index.md"], hooks=[]
    )
    assert len(faults) == 2


def test_every_key_that_the_manual_names_exists():
    groups = {
        name: yaml.safe_load((ROOT / f"conf/{name}/default.yaml").read_text("utf-8")) for name in GROUPS
    }
    # File endings, and an entry of summary.json.
    others = {"md", "py", "png", "csv", "yaml", "json", "ipynb", "ckpt", "reached"}
    pattern = rf"(?<![\w./])({'|'.join(GROUPS)})\.(\w+)(?==|`)"
    named = {
        (page.name, group, key)
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for group, key in re.findall(pattern, page.read_text("utf-8"))
    }
    assert len(named) > 50
    assert [(page, group, key) for page, group, key in named if key not in {*groups[group], *others}] == []
