"""Jinja2 templates: inside the package once installed, beside it in a checkout."""

import re
import shlex
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpccgen.core.errors import printable
from lpccgen.core.version import __version__

if TYPE_CHECKING:
    import jinja2


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # `solve` renders nothing, and need not wait for it

    package = Path(__file__).parent.parent
    installed = package / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(installed if installed.is_dir() else package.parent / "templates"),
        autoescape=jinja2.select_autoescape(["html.j2", "svg.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["shell"] = shlex.quote
    environment.filters["markdown"] = markdown
    environment.globals["version"] = __version__
    return environment


def render(template: str, /, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def markdown(text: str) -> str:
    """Users' text as Markdown that shows it as it is. An underscore inside a word needs no escape."""
    return re.sub(r"[\\`*\[\]<>|&~$!#@:]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
