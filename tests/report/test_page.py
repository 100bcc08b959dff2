import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest
from commands import invoke
from results import AWKWARD_NAMES, CERTIFIED, OPEN, RESULTS

from opfcert.report.charts import gap_chart
from opfcert.report.page import render
from opfcert.strategy.result import Round, WeakBranch

SAMPLES = Path(__file__).parent / "samples"


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("name", [*AWKWARD_NAMES, '"><img src=x>', "</title><b>"])
def test_text_stays_text(name):
    def page(text):
        places = {"rounds": (Round(text, 1.0, 1.0),), "weak_branches": (WeakBranch(text, 1, 2, 0.5),)}
        return Parsed(render([replace(OPEN, case=text, source=text, message=text, order=text, **places)]))

    assert page(name).tags == page("plain").tags
    assert name in page(name).texts


def test_gaps_are_on_a_log_scale():
    chart = gap_chart([replace(CERTIFIED, gap_percent=gap) for gap in (10, 1, 0.01, 0, -1e-7)])
    ten, one, hundredth, zero, negative = (float(dot.get("cx")) for dot in chart.iter("circle"))
    assert math.isclose(one - hundredth, 2 * (ten - one), abs_tol=0.3)
    assert zero == negative < hundredth


def test_the_command_writes_one_self_contained_page(tmp_path):
    printed = invoke("report", "-", input=(SAMPLES / "results-0.1.json").read_bytes())
    written = invoke("report", SAMPLES / "results-0.1.csv", "--output", tmp_path / "page.html")
    assert (printed.exit_code, written.exit_code, written.stdout) == (0, 0, "")
    assert printed.stdout_bytes == (tmp_path / "page.html").read_bytes()
    page = Parsed(printed.stdout)
    assert all(link.startswith("#") for link in page.links)
    assert page.tags.count("svg") == 4  # the gaps, two cases' rounds, one case's weak places
    assert {"2 certified", "1 open", "97213.61", "bus 4586"} <= set(page.texts)


def test_the_command_refuses_no_results_and_keeps_its_input(tmp_path):
    results = shutil.copy(SAMPLES / "results-0.1.csv", tmp_path)
    for arguments in (["-"], [tmp_path / "absent"], [tmp_path], [results, "--output", results]):
        assert invoke("report", *arguments, input="").exit_code == 2
    assert Path(results).read_bytes() == (SAMPLES / "results-0.1.csv").read_bytes()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_sorts_the_table(tmp_path):
    """The page's policy lets only its own script run, so the clicks come from a page around it."""
    (tmp_path / "page.html").write_text(render(RESULTS), encoding="utf-8")
    (tmp_path / "driver.html").write_text("""<iframe src="page.html" onload="
        const table = this.contentDocument.getElementById('results');
        const click = () => {
            table.tHead.rows[0].cells[2].click();
            return [...table.tBodies[0].rows].map((row) => row.cells[2].textContent).join(' ');
        };
        document.title = click() + ' / ' + click()"></iframe>""")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    words = [
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path}/profile",
        f"file://{tmp_path}/driver.html",
    ]
    shown = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout
    assert re.search("<title>(.*)</title>", shown)[1] == "2 5 9 89 118 - / 118 89 9 5 2 -"
