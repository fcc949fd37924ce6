"""The planner's guide is true: its commands run, and print what it shows."""

import re
import shlex
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_planners_guide(run):
    shutil.copytree(ROOT / "examples", "examples")
    guide = (ROOT / "docs/planner.md").read_text(encoding="utf-8")
    steps = re.findall(r"```sh\n(chancehull .*?)\n```(?:\n\n```text\n(.*?)```)?", guide, re.DOTALL)
    assert len(steps) == guide.count("```sh") > 3
    for line, shown in steps:
        words = shlex.split(line.replace("\\\n", ""))[1:]
        done = run(words)
        assert done.code == (3 if "No site covers" in shown else 0), done.err
        # Many sites tie for the widest coverage, so the guide may cut a line short with an ellipsis.
        for text in shown.splitlines():
            assert text.removesuffix(" ...") in done.out
        for flag in {"--plot", "--output"} & set(words):
            assert Path(words[words.index(flag) + 1]).stat().st_size > 1000


def test_the_reference_lists_every_flag(run):
    reference = (ROOT / "docs/command.md").read_text(encoding="utf-8")
    flags = set(
        re.findall(r"--[a-z-]+", "".join(run(f"{name} --help").out for name in ("locate", "frontier", "cover")))
    )
    assert {flag for flag in flags if f"`{flag}" not in reference} == set()


def test_the_python_example_of_the_files_page(run, capsys):
    import matplotlib.pyplot as plt

    shutil.copytree(ROOT / "examples", "examples")
    plt.switch_backend("agg")
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/files.md").read_text(encoding="utf-8"), re.DOTALL)[1], {})
    plt.close()
    assert capsys.readouterr().out == "['Montpellier']\n"
    assert Path("map.png").exists()
    assert Path("site.geojson").exists()
