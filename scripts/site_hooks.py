"""Lets MkDocs take in the README, and the files beside docs/ that the pages link to.

The pages link by their places in the repository, so that they also read as plain files.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

REPOSITORY = Path(__file__).parents[1]
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")


def place_in_site(path: str) -> str:
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # A browser shows a model or a script only if it is called a text.
    return f"repository/{path}" + ("" if path.endswith((".md", ".ipynb")) else ".txt")


def with_site_links(page: str, linked: list[str]) -> str:
    """The page's text. The files that it links to are added to `linked`."""

    def moved(link: re.Match[str]) -> str:
        linked.append(posixpath.normpath(posixpath.join(posixpath.dirname(page), link[0])))
        return posixpath.relpath(place_in_site(linked[-1]), posixpath.dirname(place_in_site(page)))

    return LINK.sub(moved, (REPOSITORY / page).read_text(encoding="utf-8"))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    waiting = ["README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    done = set()
    while waiting:
        path = waiting.pop()
        if path in done or not (REPOSITORY / path).is_file():  # MkDocs reports the missing.
            continue
        done.add(path)
        if old := files.get_file_from_path(place_in_site(path)):
            files.remove(old)
        is_page = path.endswith(".md")
        content = with_site_links(path, waiting) if is_page else (REPOSITORY / path).read_bytes()
        files.append(File.generated(config, place_in_site(path), content=content))
    return files
