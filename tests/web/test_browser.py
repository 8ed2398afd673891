"""The page in Chromium, on the demo's simulated market, against the command line's JSON."""

import json
import os
import re
import shlex
import shutil

import openpyxl
import pytest
from helpers import run_cli
from playwright.sync_api import expect, sync_playwright

MEASURES = ("volatility", "var", "es")
PATIENCE = 60_000

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, served):
    """On the book's view. No test may raise a script's error, or ask anything of another host."""
    context, errors, asked = browser.new_context(), [], []
    context.set_default_timeout(PATIENCE)
    context.on("request", lambda request: asked.append(request.url))
    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda said: "Security Policy" in said.text and errors.append(said.text))
    page.goto(served.address)
    page.wait_for_selector("#tile-es")
    yield page
    context.close()
    assert errors == []
    own = f"http://127.0.0.1:{served.port}/"
    assert [url for url in asked if not url.removeprefix("blob:").startswith(own)] == []


def answer_of(served, *arguments):
    ran = run_cli(served.folder, *arguments, "--json")
    assert ran.status in (0, 1), ran.err
    return json.loads(ran.out)


def assert_shows(page, risk):
    expect(page.locator("#answer.outdated")).to_have_count(0)
    for measure in MEASURES:
        expect(page.locator(f"#tile-{measure} .big")).to_have_text(f"{risk[measure]:.2%}")


def assert_the_command_agrees(page, served):
    """Returns the JSON of the command that the page shows."""
    expect(page.locator("#answer.outdated")).to_have_count(0)
    program, *arguments = shlex.split(page.inner_text("#command"))
    assert (program, arguments[0]) == ("factormodel", "whatif")
    answer = answer_of(served, *arguments)
    assert_shows(page, answer["after"])
    return answer


def view(page, name):
    page.click(f"nav [data-view={name}]")
    page.wait_for_selector({"whatif": "#slider", "stress": "#scenarios table"}[name])


def field(page, name):
    return page.locator(f'[name="{name}"]')


def row_of(page, table, start):
    rows = page.locator(f"{table} tr").all_inner_texts()
    return next(row for row in rows if row.strip().startswith(start))


def drop(page, path):
    make = """([name, text]) => {
        const dropped = new DataTransfer();
        dropped.items.add(new File([text], name));
        return dropped;
    }"""
    files = page.evaluate_handle(make, [path.name, path.read_text()])
    page.dispatch_event("body", "drop", {"dataTransfer": files})
    page.click("text=See its risk")


def test_the_book_is_shown_for_the_chosen_date_confidence_and_horizon(page, served):
    risk, calm = (answer_of(served, "risk", *flags) for flags in ([], ["--no-events"]))
    assert_shows(page, risk)
    expect(page.locator("#tile-es")).to_contain_text(f"{calm['es']:.2%} without events")
    expect(page.locator("canvas")).to_have_count(2)
    assert "Weight: crypto" in page.inner_text("#limits")
    assert "token" not in page.url

    for choice, value in {"date": "2023-10-31", "confidence": "97.5", "horizon": "10"}.items():
        page.select_option(f"#{choice}", value)
    terms = ["--as-of", "2023-10-31", "--confidence", "0.975", "--horizon", "10"]
    assert_shows(page, answer_of(served, "risk", *terms))


def test_the_walkthrough(page, served, tmp_path):
    """Should the pension fund hold 3% Bitcoin, how much could it hold, and what would a crash cost?"""
    drop(page, served.folder / "pension.csv")
    assert_shows(page, answer_of(served, "risk", "pension.csv"))

    view(page, "whatif")
    field(page, "set.BTC").press_sequentially("3")
    page.select_option("#fund", "pro-rata")
    trades = ["pension.csv", "--set", "BTC=3%", "--fund", "pro-rata"]
    answer = answer_of(served, "whatif", *trades)
    assert_shows(page, answer["after"])
    before, after = answer["before"]["es"], answer["after"]["es"]
    shown = re.findall(r"[-+]?[\d.]+(?=%\s|%$)", row_of(page, "#measures", "ES"))
    expected = [100 * before, 100 * after, 100 * (after - before)]
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.00501)
    assert assert_the_command_agrees(page, served)["after"]["es"] == pytest.approx(after)

    with page.expect_download() as download:
        page.click("text=Download the trades")
    download.value.save_as(tmp_path / "trades.csv")
    again = answer_of(served, "whatif", "pension.csv", "--trades", tmp_path / "trades.csv")
    assert again["after"]["es"] == pytest.approx(after)
    with page.expect_download() as download:
        page.click("text=Download the workbook")
    download.value.save_as(tmp_path / "what-if.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "what-if.xlsx", data_only=True).worksheets[0].values
    assert next(row[1:3] for row in rows if str(row[0]).startswith("ES,")) == pytest.approx(
        (before, after)
    )

    page.select_option("#measure", "risk_share")
    page.fill("#budget", "10")
    page.click("text=Size it")
    expect(page.locator("#optimum")).to_contain_text("Loaded: BTC")
    measures = {row["measure"]: row for row in assert_the_command_agrees(page, served)["measures"]}
    assert measures["crypto_volatility_share"]["after"] == pytest.approx(0.1, abs=1e-4)

    view(page, "stress")
    field(page, "shock1").fill("BTC")
    field(page, "size1").fill("-50")
    page.select_option("#others", "still")
    loss = 0.5 * measures["crypto_weight"]["after"]
    expect(page.locator("#shock:not(.outdated)")).to_contain_text(f"{loss:.2%}")
    worst = answer_of(served, "stress", "pension.csv")["scenarios"][0]
    assert f"{worst['loss']:.2%}" in row_of(page, "#scenarios", worst["scenario"])


def test_a_book_with_options_takes_a_new_contract_in_several_sizes(page, served):
    drop(page, served.folder / "hedged.csv")
    view(page, "whatif")
    page.fill("#search", "ETH-29MAR24-4200-P")
    page.click("#found button")
    for quantity in ("500", "-3000"):
        field(page, "add.ETH-29MAR24-4200-P").fill(quantity)
        answer = answer_of(
            served, "whatif", "hedged.csv", "--add", f"ETH-29MAR24-4200-P={quantity}"
        )
        assert_shows(page, answer["after"])


def test_hedge_it_loads_the_least_volatility(page, served):
    view(page, "whatif")
    page.fill("#hedges", "BTC-PERPETUAL")
    page.click("text=Hedge it")
    expect(page.locator("#optimum")).to_contain_text("Loaded: BTC-PERPETUAL")
    least = assert_the_command_agrees(page, served)["after"]["volatility"]
    size = float(field(page, "set.BTC-PERPETUAL").input_value())
    for other in (size - 0.3, size + 0.3):
        answer = answer_of(served, "whatif", "--set", f"BTC-PERPETUAL={other}%")
        assert answer["after"]["volatility"] > least


def test_the_keyboard_alone_searches_trades_slides_and_undoes(page, served):
    page.focus("nav [data-view=whatif]")
    page.keyboard.press("Enter")
    page.wait_for_selector("#slider")
    page.keyboard.type("/ibit\n")
    expect(field(page, "set.IBIT")).to_be_focused()
    page.keyboard.type("\t$5m")
    bought = answer_of(served, "whatif", "--add", "IBIT=$5m")["after"]
    assert_shows(page, bought)

    expect(page.locator("#sweep.outdated")).to_have_count(0)
    for _ in range(5):
        page.press("#slider", "ArrowRight")
    assert_shows(
        page, answer_of(served, "whatif", "--add", "IBIT=$5m", "--set", "BTC=2.5%")["after"]
    )
    for _ in range(5):
        if field(page, "set.BTC").input_value():
            page.keyboard.press("Control+z")
    assert_shows(page, bought)


def test_a_bookmark_keeps_the_trades_and_reset_can_be_undone(page, served):
    view(page, "whatif")
    field(page, "set.BTC").fill("12")
    answer = answer_of(served, "whatif", "--set", "BTC=12%")
    assert_shows(page, answer["after"])
    expect(page.locator(".breach")).to_contain_text("Weight: crypto")

    other = page.context.new_page()
    other.goto(page.url)
    assert_shows(other, answer["after"])
    expect(field(other, "set.BTC")).to_have_value("12")

    page.click("#reset")
    assert_shows(page, answer["before"])
    expect(page.locator(".breach")).to_have_count(0)
    assert "set.BTC" not in page.url
    page.click("#undo")
    assert_shows(page, answer["after"])


def test_a_bad_entry_has_its_message_beside_it_and_the_rest_stays(page, served):
    view(page, "whatif")
    field(page, "set.BTC").fill("5")
    field(page, "add.ETH").fill("lots")
    said = run_cli(served.folder, "whatif", "--add", "ETH=lots").err
    fault = page.locator('[data-fault-of="add.ETH"]')
    expect(fault).to_contain_text("lots")
    assert fault.inner_text().split() == said.split()[-len(fault.inner_text().split()) :]
    expect(page.locator("#answer")).to_contain_text("leave out an entry")
    assert_shows(page, answer_of(served, "whatif", "--set", "BTC=5%")["after"])
    field(page, "add.ETH").fill("")
    expect(fault).to_be_empty()


def test_a_slow_answer_shows_progress_and_never_overwrites_a_newer_one(page, served):
    view(page, "whatif")
    held = []
    page.route(re.compile(r"/answer\?.*set\.BTC=9\b"), lambda route: held.append(route))
    with page.expect_request(re.compile(r"/answer\?.*set\.BTC=9\b")):
        field(page, "set.BTC").fill("9")
    expect(page.locator("#answer.htmx-request.outdated")).to_have_count(1)

    field(page, "set.BTC").fill("4")
    newer = answer_of(served, "whatif", "--set", "BTC=4%")["after"]
    assert_shows(page, newer)
    held[0].fulfill(body="The older answer", content_type="text/html")
    page.wait_for_timeout(300)
    assert "older answer" not in page.inner_text("#answer")
    assert_shows(page, newer)


def test_a_dropped_file_shows_its_reconciliation_and_why_it_cannot_be_measured(page, tmp_path):
    (tmp_path / "odd.csv").write_text("Asset,Market Value\nBTC,700\n<b>NOPE</b>,300\n")
    page.click("nav [data-view=file]")
    page.set_input_files("#upload", tmp_path / "odd.csv")
    expect(page.locator("#view .refusal")).to_contain_text("<b>NOPE</b>")
    assert "net asset value 1,000" in page.inner_text("#view .flow")
    expect(page.locator("text=See its risk")).to_have_count(0)
