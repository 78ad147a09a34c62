"""From files to the report, in Chromium."""

import zipfile
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

from chronomix.cli.main import main

from support import words_in_a_shell

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)> $(id) 'x'"


def give(page, *files):
    page.set_input_files("#file-input", files)


def settled(page):
    page.locator('#design[aria-busy="false"]').wait_for()


def analyse(page):
    page.get_by_role("button", name="Analyse").click()
    page.get_by_role("link", name="Open the report").wait_for()


def press(page, name):
    """Reach a control by Tab alone."""
    for _ in range(200):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == name:
            return page.keyboard.press("Enter")
    raise AssertionError(f"Tab never reaches {name}")


def write_table(path, names):
    logs = np.outer([1, -1] * 30, np.arange(len(names)) // 2)
    values = np.random.default_rng(0).normal(8 + logs / 2, 0.1)
    pd.DataFrame(values, columns=names).add_prefix("g", axis=0).to_csv(path, sep="\t")
    return path


def test_the_demo_by_keyboard_is_cancelled_run_again_and_outlives_its_tab(page, server):
    press(page, "Try the demo")
    page.locator("#components circle").first.wait_for()
    assert page.locator("#grid tbody tr").count() == 2
    press(page, "Analyse")
    page.locator("#stages .over").first.wait_for()
    press(page, "Cancel")
    settled(page)
    folder = server.folder / page.url.partition("#")[2]
    assert [path.name for path in folder.iterdir()] == ["input"]
    (control,) = page.locator('[name="reference"]').select_option(index=1)
    press(page, "Analyse")
    page.locator("#cancel").wait_for()
    # Neither a visit to the start nor a lost network disturbs the page.
    page.get_by_role("link", name="New analysis").click()
    page.locator("#demo").wait_for()
    page.wait_for_timeout(1500)
    assert page.is_visible("#demo")
    page.go_back()
    page.locator("#cancel").wait_for()
    page.context.set_offline(True)
    page.locator("#offline").wait_for()
    page.context.set_offline(False)
    page.locator("#offline").wait_for(state="hidden")
    tab = page.context.new_page()
    page.close()
    tab.goto(server.address)
    tab.get_by_role("link", name=folder.name.replace("run-", "Run ") + ": Demo").click()
    tab.get_by_role("link", name="Open the report").wait_for(timeout=300_000)
    with tab.context.expect_page() as opened:
        tab.get_by_role("link", name="Open the report").press("Enter")
    assert f"differ from {control}" in opened.value.inner_text("h1")
    assert f"--reference {control}" in tab.inner_text("#command")
    assert f"reference='{control}'" in tab.inner_text("#python")


def test_a_misread_design_is_corrected_and_the_command_shown_gives_the_same_tables(page, tmp_path):
    names = ["0h_a", "0h_b", "2h_a", "2h_b", "4h_a", "4h_b", "60h_a", "60h_b", "8h_a", "8h_b"]
    give(page, write_table(tmp_path / f"{MARKUP}.tsv", names))
    page.get_by_role("button", name="Select Time 60").click()
    page.fill("#bulk-value", "6")
    page.keyboard.press("Enter")
    page.get_by_label("Use 8h_b").uncheck()
    page.get_by_text("9 samples: 5 times (0, 2, 4, 6, 8 h)").wait_for()
    assert page.inner_text("#file-table th") == f"{MARKUP}.tsv"
    # Nothing waits between the typing and the click.
    page.get_by_label("time of 8h_a").fill("9")
    analyse(page)
    expect(page.locator("#story")).to_contain_text("(0, 2, 4, 6, 9 h)")

    for time in ("6", "0", "0"):
        page.get_by_role("button", name=f"Compare all at {time}").click()
    page.get_by_label("Name of the comparison").fill("late")
    page.get_by_role("button", name="Add the comparison").click()
    expect(page.locator("#story")).to_contain_text("late: 30 genes up and 30 down")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the workbook").click()
    assert "xl/workbook.xml" in zipfile.ZipFile(download.value.path()).namelist()

    with page.expect_download() as download:
        page.click("#zip")
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    (folder,) = tmp_path.glob("run-*")
    command = page.inner_text("#command")
    assert "--contrast 'late=@6 - @0'" in command
    with chdir(folder), pytest.raises(SystemExit, match=r"^0$"):
        main(words_in_a_shell(command))
    tables = list(folder.glob("*.tsv*"))
    assert len(tables) > 8
    assert all(
        table.read_bytes() == (folder / "again" / table.name).read_bytes() for table in tables
    )
    page.get_by_role("button", name="Plan the next study").click()
    with page.context.expect_page(timeout=300_000) as opened:
        page.get_by_role("link", name="Open the plan").click(timeout=300_000)
    assert "replicates" in opened.value.inner_text("body")
    page.click("#again")
    expect(page.get_by_label("time of 60h_a")).to_have_value("6h")


def test_a_refused_file_and_a_question_show_their_remedies(page, tmp_path):
    (tmp_path / "notes.txt").write_text("Dear colleague,\nthe table is to follow.\n")
    give(page, tmp_path / "notes.txt")
    assert "notes.txt" in page.inner_text("#obstacle")
    page.click("#analyse")
    expect(page.locator("#obstacle")).to_be_focused()
    page.get_by_label("Remove notes.txt").click()
    names = [f"s{i}" for i in range(8)]
    sheet = pd.DataFrame({"sample": names, "Week": [1, 2] * 4, "Timepoint": np.arange(8) // 2})
    sheet.to_csv(tmp_path / "b.csv", index=False)
    give(page, write_table(tmp_path / "a.tsv", names), tmp_path / "b.csv")
    page.get_by_role("button", name="Column of times: Timepoint").click()
    expect(page.locator("#summary")).to_contain_text("4 times (0, 1, 2, 3)")
    page.get_by_label("Role of Week").select_option("Condition")
    expect(page.locator("#summary")).to_contain_text("2 conditions (1, 2)")

    field = page.get_by_label("Timepoint of s2")
    field.fill("one")
    field.press("Enter")
    expect(field).to_have_attribute("aria-invalid", "true")
    assert page.locator('[aria-invalid="true"]').count() == 1
    page.click("#undo")
    expect(field).to_have_value("1")
    page.get_by_label("Timepoint of s6").evaluate(
        """(field) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", "7\\r\\n7\\r\\n");
            field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
        }"""
    )
    expect(page.locator("#summary")).to_contain_text("4 times (0, 1, 2, 7)")

    for name in ("1 at 7", "2 at 0", "1 at 0", "1 at 0", "2 at 7", "2 at 7"):
        page.get_by_role("button", name=f"Compare {name}").click()
    expect(page.get_by_label("The comparison", exact=True)).to_have_value(
        "(1@7 - 1@0) - (2@7 - 2@0)"
    )


def test_an_error_of_the_run_keeps_what_was_entered(page, tmp_path):
    (tmp_path / "sets.gmt").write_text("term\t\tnone\tof\tthese\n")
    give(page, write_table(tmp_path / "a.tsv", [f"{h}h" for h in range(8)]), tmp_path / "sets.gmt")
    page.get_by_label("Period").fill("4")
    page.click("#analyse")
    failure = page.locator("#failure").inner_text
    page.locator("#failure").wait_for()
    assert "sets.gmt" in failure() and "--" not in failure() and "input/" not in failure()
    expect(page.get_by_label("Period")).to_have_value("4")


def test_two_tabs_lose_no_edit_and_a_double_click_makes_one_run(page, server):
    earlier = len(server.ask("GET", "/runs")["runs"])
    page.dblclick("#demo")
    settled(page)
    assert len(server.ask("GET", "/runs")["runs"]) == earlier + 1
    other = page.context.new_page()
    other.goto(page.url)
    settled(other)
    for tab, row in ((page, 0), (other, 1)):
        tab.locator('#samples [name="use"]').nth(row).uncheck()
    for tab in (page, other):
        expect(tab.locator('#samples [name="use"]:not(:checked)')).to_have_count(2)
    run = f"/runs/{page.url.rpartition('-')[2]}"
    assert server.ask("POST", f"{run}/analyse?revision=0")["status"] == "draft"
    # It would go on asking for the run that is about to be deleted.
    other.close()

    page.get_by_label("Name of the run").fill(MARKUP)
    page.get_by_role("link", name="New analysis").click()
    line = page.get_by_role("row", name=f": {MARKUP}")
    expect(line).to_contain_text("Left out: ")
    line.get_by_role("button", name="Delete").click()
    expect(line).to_have_count(0)
    assert len(server.ask("GET", "/runs")["runs"]) == earlier


def test_a_real_study_is_changed_through_a_lost_network(page, shared):
    give(page, *(shared / "data/experiments/ecoli_osmotic").glob("*.tsv*"))
    page.locator("#components circle").first.wait_for()
    assert page.locator("#grid tbody td").all_inner_texts() == ["3"] * 12
    page.context.set_offline(True)
    page.get_by_label("Control", exact=False).first.select_option("wt")
    page.locator("#offline").wait_for()
    page.context.set_offline(False)
    page.locator("#offline").wait_for(state="hidden")
    settled(page)
    page.get_by_role("link", name="New analysis").click()
    expect(page.locator("#runs tbody tr").first).to_contain_text("Control: wt")


def test_many_files_leave_the_design_in_sight(page, tmp_path):
    for hour, copy in np.ndindex(8, 3):
        counts = "".join(f"g{i}\t{100 + i * hour + copy}\n" for i in range(20))
        (tmp_path / f"{hour}h_r{copy + 1}.txt").write_text(counts)
    give(page, *tmp_path.iterdir())
    expect(page.locator("#summary")).to_be_in_viewport()
    assert page.inner_text("#file-count") == "(24)"
