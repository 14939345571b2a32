"""Writes the licences of Go and of each module that a binary links: python3 .ci/notices.py BINARY FILE"""

import re
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
NOTICE = re.compile(r"licen[cs]e|copying|notice|patents", re.IGNORECASE)


def go(*arguments: str) -> list[str]:
    return subprocess.check_output(["go", *arguments], cwd=CHECKOUT, encoding="utf-8").splitlines()


def notices(folder: Path) -> list[Path]:
    """Returns the licence files at the top of a module, and those in its folders of licences."""
    named = [path for path in folder.iterdir() if NOTICE.search(path.name) and path.suffix != ".go"]
    return sorted(file for path in named for file in (path, *path.rglob("*")) if file.is_file())


def main(binary: str, output: str) -> None:
    build = [line.split() for line in go("version", "-m", str(Path(binary).resolve()))]
    modules = {fields[1]: fields[2] for fields in build if fields[:1] == ["dep"]}
    folders = dict(zip(modules, map(Path, go("list", "-m", "-f", "{{.Dir}}", *modules)), strict=True))
    # Some distributions move Go's licence out of GOROOT. Its x/sys module has the same text.
    root = Path(go("env", "GOROOT")[0])
    parts = {f"Go {build[0][-1]}": root if notices(root) else folders["golang.org/x/sys"]}
    parts |= {f"{module} {version}": folders[module] for module, version in modules.items()}

    text = ["The iqcmpc binary includes the following software, under these terms.\n"]
    for title, folder in parts.items():
        files = notices(folder)
        if not files:
            sys.exit(f"{title} has no licence in {folder}")
        for file in files:
            text.append(f"==== {title}: {file.relative_to(folder).as_posix()}\n")
            text.append(file.read_text(encoding="utf-8", errors="replace"))
    Path(output).write_text("\n".join(text), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
