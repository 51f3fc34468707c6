"""A simulator's input files, with `{{name}}` in the place of each value. Substitution alone."""

import difflib
import os
import re
import shutil
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .._wording import listed, logger, quoted
from ..tables.text import encoding_of
from ..variables.arrays import Arrays
from ..variables.digits import MOST_CHARACTERS, loss_in
from ..variables.domains import Choice, Domain, Value
from ..variables.names import tidy

_LARGEST_SEARCHED, _LARGEST_HELD = 2**28, 2**20
_FIELD = re.compile(r"\{\{(?:'(\{\{)'|([^{}\r\n]{1,700}))\}\}")
_FORMAT = re.compile(
    r"(?:[ 0_*.]?[<>=^])?[-+ ]?z?#?(?P<width>[0-9]{0,3})(?:\.[0-9]{1,2})?[deEfFgGs]?"
)


class Field(NamedTuple):
    """It names one value, or all of an array's."""

    names: tuple[str, ...]
    format: str

    def filled(self, values: dict[str, Any]) -> str:
        return " ".join(self.text(values[name]) for name in self.names)

    def text(self, value: Value | None) -> str:
        if value is None:  # A candidate's empty cell.
            return ""
        return format(str(value).lower() if isinstance(value, bool) else value, self.format)


@dataclass(frozen=True)
class _File:
    """With no `parts`, it is copied from the disk: a mesh, say."""

    source: Path
    parts: list[bytes | Field]
    encoding: str
    mode: int


class Templates:
    """Reads the files once, so that editing them does not change a run halfway.

    Raises:
        ValueError: A name is unknown, a format does not keep its variable, or two paths collide.
        OSError: A file cannot be read.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        domains: dict[str, Domain],
        study: Path,
        arrays: Arrays | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        self._domains, self._study, self._arrays = domains, study, arrays or Arrays()
        self._names = {tidy(name): name for name in [*domains, *self._arrays.sizes, *labels, "id"]}
        self._labels = labels
        self._roots: dict[Path, Path] = {}
        self._folders: list[Path] = []
        self.files: dict[Path, _File] = {}
        for path in paths:
            # As with cp, "." stands for what is in it.
            name = Path(Path(os.path.normpath(path)).name.replace("..", ""))
            self._roots[path.resolve()] = name
            for source, target in self._walk(path, name, ()):
                if target in self.files:
                    raise ValueError(f"two templates would both be written to {target}")
                self.files[target] = self._read(source)
        fields = {p for file in self.files.values() for p in file.parts if isinstance(p, Field)}
        used = {name for field in fields for name in field.names}
        unused = [quoted(name) for name in domains if name not in used]
        if paths and unused and used.isdisjoint(labels):
            logger.warning(f"no template uses the variable {listed(unused)}")
        self._plain = sorted({name for field in fields if not field.format for name in field.names})

    def write(self, folder: Path, values: dict[str, Any]) -> None:
        self._warn_of_long(values)
        for name in self._folders:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for name, file in self.files.items():
            if file.parts:
                pieces = (
                    part.filled(values).encode(file.encoding) if isinstance(part, Field) else part
                    for part in file.parts
                )
                (folder / name).write_bytes(b"".join(pieces))
            else:
                shutil.copyfile(file.source, folder / name)
            (folder / name).chmod(file.mode)

    def copy_of(self, path: str) -> Path | None:
        """Where in a run's folder a template, or something in one, is written."""
        if not path or not os.access(path, os.F_OK):
            return None
        found = Path(path).resolve()
        for root, name in self._roots.items():
            if found.is_relative_to(root):
                target = name / found.relative_to(root)
                if target in self.files or target in self._folders:
                    return target
        return None

    def _warn_of_long(self, values: dict[str, Any]) -> None:
        """Once. A study asks short values, but not if it is given long ones."""
        for name in self._plain:
            if isinstance(value := values[name], float) and len(repr(value)) > MOST_CHARACTERS:
                self._plain = []
                logger.warning(
                    f"{quoted(name)} is {value!r}, and some solvers read {MOST_CHARACTERS} "
                    f"characters of a number at most. If yours does, write {{{{{name}:.12e}}}}"
                )
                return

    def _walk(self, path: Path, name: Path, above: tuple[Path, ...]) -> Iterator[tuple[Path, Path]]:
        found = path.resolve()
        own = re.escape(str(self._study)) + r"(\.(history|runs|lock|damaged|command)[^/]*)?"
        if found in above or re.fullmatch(own, str(found)):
            return
        if path.is_dir():
            self._folders.append(name)
            for entry in sorted(path.iterdir()):
                yield from self._walk(entry, name / entry.name, (*above, found))
        elif stat.S_ISREG(path.stat().st_mode):
            yield found, name
        elif not above:
            raise ValueError(f"the template {path} is neither a file nor a folder")

    def _read(self, path: Path) -> _File:
        mode = path.stat().st_mode & 0o777 | stat.S_IWUSR
        data = path.read_bytes() if path.stat().st_size <= _LARGEST_SEARCHED else b""
        encoding = encoding_of(data).removesuffix("-sig")
        if encoding in ("utf-16", "utf-32"):  # Values get the mark's order, and no mark.
            encoding += "-le" if data[0] == 0xFF else "-be"
        # Latin-1 gives back any bytes, and finds braces in every encoding that extends ASCII.
        codec = encoding if encoding.startswith(("utf-16", "utf-32")) else "latin-1"
        whole = len(data) - len(data) % len(" ".encode(codec))
        try:
            text = data[:whole].decode(codec, "surrogatepass")
        except UnicodeError:
            return _File(path, [], encoding, mode)
        is_binary, end = "\0" in text, 0
        parts: list[bytes | Field] = []
        for found in _FIELD.finditer(text):
            inside = (found[2] or "").encode(codec, "surrogatepass").decode(encoding, "replace")
            try:
                field = found[1].encode(codec) if found[1] else self._field(inside, encoding)
            except ValueError as error:
                if is_binary:
                    continue
                line = len(re.findall(r"\r\n|\r|\n", text[: found.start()])) + 1
                raise ValueError(f"{path}, line {line}: {error}") from None
            if field is not None:
                parts += [text[end : found.start()].encode(codec, "surrogatepass"), field]
                end = found.end()
        rest = text[end:].encode(codec, "surrogatepass") + data[whole:]
        is_held = parts or 0 < len(data) < _LARGEST_HELD
        return _File(path, [*parts, rest] if is_held else [], encoding, mode)

    def _field(self, inside: str, encoding: str) -> Field | None:
        """None for braces round numbers, which are the file's own."""
        name, _, form = inside.rpartition(":")
        if tidy(inside) in self._names or not name:
            name, form = inside, ""
        if (known := self._names.get(tidy(name))) is None:
            if re.fullmatch(r"[-+0-9.,eE\s]*[0-9.]\s*", inside):
                return None
            alike = difflib.get_close_matches(tidy(name), self._names, 1, 0.5)
            hint = f"Did you mean {quoted(alike[0])}?" if alike else "For braces, write {{'{{'}}"
            raise ValueError(f"the study has no variable {quoted(tidy(name))}. {hint}")
        field = Field(tuple(self._arrays.elements(known)), form.rstrip())
        if known in self._labels and field.format:
            raise ValueError(f"{quoted(known)} is written as the list has it, so drop its format")
        spec = _FORMAT.fullmatch(field.format)
        try:
            domains = {self._domains.get(each): each for each in field.names} if spec else {}
            texts = [field.text(value) for domain in domains for value in _samples(domain)]
            "".join(texts).encode(encoding)
        except UnicodeError:
            raise ValueError(
                f"a value of {quoted(known)} cannot be written in {encoding}"
            ) from None
        except ValueError:
            spec = None
        if not spec:
            raise ValueError(
                f"{quoted(form)} is not a format for {quoted(known)}, as 10.4e might be"
            )
        for domain, element in domains.items():
            if domain and (loss := loss_in(field.format, domain)):
                raise ValueError(
                    f"the format {quoted(form)} loses {quoted(element)}: {loss}. "
                    f"Give it more digits, or write {{{{{known}}}}}"
                )
        if int(spec["width"] or 0) and len(longest := max(texts, key=len)) > int(spec["width"]):
            logger.warning(
                f"{quoted(known)} can be {longest}, which is wider than its {form} field"
            )
        return field


def _samples(domain: Domain | None) -> Sequence[Value]:
    if isinstance(domain, Choice):
        return domain.values
    return [0] if domain is None else [domain.value(float(end)) for end in domain.axis()[:2]]
