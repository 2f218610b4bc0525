"""Checks that the C's includes point one way. Usage: check_includes.py FOLDER"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A part is a folder, or a file outside any. It may include itself and the rows below its own.
LAYERS = [
    ["ep", "mcmc", "nested"],
    ["groups", "model", "text"],
    ["random", "simd"],
    ["runtime"],
]
ROW = {part: row for row, parts in enumerate(LAYERS) for part in parts}
INCLUDE = re.compile(r'\s*#\s*include\b\s*(?:"(?P<quoted>[^"]+)"|<(?P<angled>[^>]+)>)?')


def faults(root: Path) -> Iterator[str]:
    def part_of(path: Path) -> str:
        return Path(path.relative_to(root).parts[0]).stem

    sources = sorted(root.rglob("*.[ch]"))
    if not sources:
        yield f"{root}: there is no C here."
    for source in sources:
        part = part_of(source)
        if part not in ROW:
            yield f"{source}: {part} is in no layer. Add it to LAYERS in {Path(__file__).name}."
            continue
        for number, line in enumerate(source.read_text(encoding="utf-8").splitlines(), 1):
            if not (include := INCLUDE.match(line)):
                continue
            # Where the compiler would look, in its order.
            folders = [source.parent, root] if include["quoted"] else [root]
            name = include["quoted"] or include["angled"] or ""
            paths = [(folder / name).resolve() for folder in folders]
            target = next((path for path in paths if path.is_file()), None)
            if target is None and include["angled"]:
                continue  # the system's
            if target is None or not target.is_relative_to(root):
                yield f"{source}:{number}: this include names no file in {root.name}."
            elif (other := part_of(target)) != part and ROW.get(other, -1) <= ROW[part]:
                yield f"{source}:{number}: {part} may not include {other}, which is not below it."


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]).resolve())) or None)
