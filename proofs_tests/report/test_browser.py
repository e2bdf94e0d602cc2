"""The HTML report in a real browser: by mouse, by touch, by keyboard, and without JavaScript."""

import json
import re
import shutil
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pypdfium2
import pytest
from playwright.sync_api import expect, sync_playwright

import lambdastar as ls

HOSTILE = '</script><img src=x onerror="alert(1)">$\\frac{$'
ODD_NAMES = [HOSTILE, "<!--<script>", 'it\'s "so" &amp;', "שלום", "{{ 7*7 }}${7*7}", "__proto__"]
LEIPZIG = "netjson/meshviewer-leipzig.json"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("no chromium on PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path, width=1200, **settings):
    """The page, which must make no request, dialog or error for as long as it is used."""
    page, events = browser.new_page(offline=True, viewport={"width": width, "height": 900}, **settings), []
    for event in ("console", "pageerror", "dialog", "request"):
        page.on(event, lambda item: events.append(getattr(item, "url", item)))
    page.goto(path.as_uri())
    yield page
    assert [event for event in events if not str(event).startswith("data:")] == [path.as_uri()]
    page.close()


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """A report on 14 houses in a row, of which the last is put far away. The first is a gateway, and sends 1 to each.

    So the link into house n carries 14 − n flows. Under node-exclusive interference the first two are the bottleneck.
    """
    places = [100 * house for house in range(13)] + [10**6]
    nodes = [ls.Node(f"id{n}", x, n % 2 * 90, f"house {n}", {"gateway": n == 0}) for n, x in enumerate(places)]
    links = [ls.Link(f"id{n}->id{n + 1}", f"id{n}", f"id{n + 1}", 50) for n in range(13)]
    flows = [ls.Flow(f"f{n}", [link.id for link in links[:n]], 1) for n in range(1, 14)]
    path = tmp_path_factory.mktemp("street") / "r.html"
    ls.write_report(ls.Scenario("node-exclusive", links, flows, nodes, unit="Mbit/s"), path)
    return path


def view(page):
    """The middle of what the map shows, and its width."""
    left, top, width, height = map(float, page.get_attribute("#drawing", "viewBox").split())
    return left + width / 2, top + height / 2, width


def on_screen(page, *names):
    """The pixel in the middle of these nodes, by the browser's own transform."""
    page.locator("#map").scroll_into_view_if_needed()
    nodes = json.loads(page.text_content("#map-data"))["nodes"]
    points = [(x, y) for node, name, x, y, *_ in nodes if (name or node) in names]
    middle = [sum(axis) / len(names) for axis in zip(*points, strict=True)]
    return page.evaluate(
        """([x, y]) => {
            const pixel = new DOMPoint(x, y).matrixTransform(document.getElementById("drawing").getScreenCTM());
            return [pixel.x, pixel.y];
        }""",
        middle,
    )


def names_shown(page):
    return page.locator("#names bdi").all_text_contents()


def section(page, title):
    return page.locator("section").filter(has=page.locator("h2", has_text=title))


def column(table, number):
    return table.locator(f"tbody tr:not([hidden]) td:nth-child({number})").all_text_contents()


def find(page, text):
    page.fill("#find input", text)
    page.press("#find input", "Enter")


def test_the_map_opens_on_most_of_the_mesh_and_follows_the_mouse(browser, street):
    with opened(browser, street) as page:
        assert {f"house {n}" for n in range(12)} <= set(names_shown(page)) and "house 13" not in names_shown(page)
        *_, home_width = view(page)
        house = on_screen(page, "house 5")
        page.mouse.move(*house)
        page.keyboard.down("Control")
        page.mouse.wheel(0, -300)
        page.keyboard.up("Control")
        page.wait_for_function("() => document.getElementById('names').children.length < 12")
        assert view(page)[2] < home_width / 2 and on_screen(page, "house 5") == pytest.approx(house, abs=2)
        page.mouse.down()
        page.mouse.move(house[0] + 60, house[1] - 30, steps=3)
        page.mouse.up()
        assert on_screen(page, "house 5") == pytest.approx([house[0] + 60, house[1] - 30], abs=2)
        page.click("#show-all")
        assert "house 13" in names_shown(page)
        page.click("#show-home")
        page.click("#zoom-in")
        page.click("#zoom-out")
        assert view(page)[2] == pytest.approx(home_width)


def test_a_link_tells_its_load_and_flows_on_hover_and_stays_on_a_click(browser, street):
    with opened(browser, street) as page:
        assert "house 1" in page.inner_text("#card") and "2 links; holds back 13 flows" in page.inner_text("#card")
        page.mouse.move(*on_screen(page, "house 10", "house 11"))
        card = page.inner_text("#card")
        assert "house 10->house 11" in card and "Needs 6% of the time, to carry 3 Mbit/s for 3 flows" in card
        assert page.locator("#card li").all_inner_texts() == [
            f"f{n} (house 0 to house {n}): 1 Mbit/s" for n in (11, 12, 13)
        ]
        page.mouse.click(*on_screen(page, "house 0", "house 1"))
        page.mouse.move(0, 0)
        assert "bottleneck 1" in page.inner_text("#card")
        page.click("#card >> text=Show all 13")
        assert page.locator("#card li").count() == 13


def test_two_fingers_zoom_and_a_tap_chooses(browser, street):
    with opened(browser, street, has_touch=True) as page:
        x, y = on_screen(page, "house 6")
        page.touchscreen.tap(x, y)
        assert page.inner_text("#card h3") == "house 6"
        before, screen = view(page)[2], page.context.new_cdp_session(page)
        for kind, reach in (("touchStart", 40), ("touchMove", 80), ("touchMove", 120)):
            fingers = [{"x": x - reach, "y": y}, {"x": x + reach, "y": y}]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        assert view(page)[2] == pytest.approx(before / 3, rel=0.02)


def test_the_keyboard_alone_finds_moves_and_reads_links(browser, street):
    with opened(browser, street) as page:
        keys = page.keyboard
        page.locator("nav a").last.focus()
        keys.press("Tab")
        keys.type("ID0")
        keys.press("Enter")
        assert page.inner_text("#card h3") == "house 0" and "A gateway" in page.inner_text("#card")
        for _ in range(page.locator(".tools button:visible").count() + 1):
            keys.press("Tab")
        x, y, width = view(page)
        for key in ("ArrowRight", "ArrowUp", "+"):
            keys.press(key)
        assert view(page)[0] > x and view(page)[1] < y and view(page)[2] < width
        titles = []
        for key in ("n", "n", "n", "p", "Escape"):
            keys.press(key)
            titles.append(page.inner_text("#card h3"))
        assert titles == [*(f"house {n}->house {n + 1}" for n in (0, 1, 2, 1)), "The bottleneck"]
        find(page, "nowhere")
        assert page.inner_text("#card") == "No node has such a name or id"


def test_tables_sort_as_numbers_and_filter(browser, street):
    with opened(browser, street) as page:
        links = section(page, "Links in use")
        heading = links.get_by_role("button", name="carries (Mbit/s)")
        heading.press("Enter")
        assert column(links, 3) == [str(n) for n in range(1, 14)]
        heading.click()
        assert column(links, 3) == [str(n) for n in range(13, 0, -1)]
        links.get_by_role("searchbox").fill("BOTTLENECK house")
        assert column(links, 1) == ["house 0->house 1", "house 1->house 2"]
        assert links.locator("output").inner_text() == "2 of 13 rows"
        # The flow to house 1 crosses the bottleneck once and the others twice: 25 against 25/2.
        headroom = section(page, "Headroom")
        for _ in range(2):
            headroom.get_by_role("button", name="headroom (Mbit/s)").click()
        assert column(headroom, 1)[0] == "f1 (house 0 to house 1)"


def test_the_page_reads_without_javascript(browser, street):
    with opened(browser, street, java_script_enabled=False) as page:
        assert "The load is 0.5" in page.inner_text("#verdict")
        assert "ideal scheduling" in page.inner_text("#ideal") and "Wi-Fi gets less" in page.inner_text("#ideal")
        assert page.locator("#lines path").count() == 13 and page.is_visible("#drawing .bottleneck")
        assert page.text_content("#lines path:last-child") == "house 0->house 1: 26% of the time, 13 flows"
        assert page.is_visible("#still img") and not page.is_visible(".tools")
        assert len(column(section(page, "Links in use"), 1)) == 13


def test_the_report_has_every_part_and_keeps_names_as_text(browser, cli, folder):
    grid = ls.example("grid")
    ends = list(dict.fromkeys(link.source for link in grid.links))
    nodes = [ls.Node(node, label=name) for node, name in zip(ends, ODD_NAMES, strict=False)]
    flows = [replace(grid.flows[0], id=HOSTILE), *grid.flows[1:]]
    scenario = replace(grid, name=HOSTILE, unit="<b>$", nodes=nodes, flows=flows, caveats=[HOSTILE])
    ls.write_scenario(scenario, "s.json")
    assert cli("report", "s.json", "--simulate", "2000", "-o", "r.html").status == 0
    with opened(browser, folder / "r.html") as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.inner_text("#verdict").startswith("Not guaranteed")
        assert page.locator("h2").all_inner_texts() == [
            *("The network", "The bottleneck", "Links in use", "Headroom", "What to upgrade", "The best routes"),
            *("If a link fails", "All six schedulers", "The loop and its repair", "Drift", "Simulation"),
            "Check it yourself",
        ]
        for name in ODD_NAMES:
            find(page, name)
            assert page.text_content("#card h3") == name
            page.click("#card li button")
        page.click("#show-loop")
        assert page.get_attribute("#drawing .loop", "d").count("M") == len(ls.check(grid).loop.links)
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        assert page.locator("b").count() == 0
        with page.expect_download() as download:
            page.click("#download")
        assert ls.verify(json.loads(Path(download.value.path()).read_text()), scenario)


def explore(page, scenario, node):
    """Search, zoom, hover, sort and filter, and compare what is shown with the scenario."""
    first_names = names_shown(page)
    find(page, node.id)
    assert page.inner_text("#card h3") == (node.label or node.id)
    assert (node.label or node.id) in names_shown(page) and set(names_shown(page)) - set(first_names)
    page.press("#map", "Escape")
    page.mouse.move(*on_screen(page, node.label or node.id))
    assert "neighbour" in page.inner_text("#card")
    links = section(page, "Links in use")
    used = {link for flow in scenario.flows for link in flow.route}
    links.locator("th button", has_text="flows").click()
    counts = [int(text.replace(",", "")) for text in column(links, 5)]
    assert counts == sorted(counts) and len(counts) == len(used)
    assert sum(counts) == sum(len(flow.route) for flow in scenario.flows)
    links.locator("input").fill("bottleneck")
    assert 0 < len(column(links, 6)) < len(used)
    assert len(column(section(page, "Headroom"), 1)) == len(scenario.flows)


def test_leipzig_after_allocate(browser, corpus, folder):
    settings = {"capacity": {"wifi": 50, "wired": 1000}, "quality": True, "unit": "Mbit/s", "traffic": "from:gateways"}
    mesh = ls.import_network(corpus / LEIPZIG, interference="2-hop", **settings).scenario
    fair = ls.allocate(mesh, "max-min", target_load=Fraction(9, 10)).scenario
    ls.write_report(fair, "r.html")
    slowest = min(flow.rate for flow in fair.flows)
    worst_served = sum(flow.rate == slowest for flow in fair.flows)
    with opened(browser, folder / "r.html") as page:
        assert f"holds back {worst_served} flows at {float(slowest):.4g} Mbit/s" in page.inner_text("#card")
        assert page.is_visible("#drawing .tied") and page.is_visible("#drawing .gateways")
        assert not [
            node.id for node in fair.nodes if node.label and node.id in page.text_content("main section:nth-of-type(2)")
        ]
        page.click("#card li button")
        assert "node-222" in names_shown(page)
        explore(page, fair, next(node for node in fair.nodes if node.label == "node-222"))


def test_the_wheel_and_a_swipe_scroll_past_the_map(browser, street):
    with opened(browser, street, width=390, has_touch=True) as page:
        x, y = on_screen(page, "house 6")
        before, scrolled = view(page), page.evaluate("scrollY")
        screen = page.context.new_cdp_session(page)
        for kind, up in (("touchStart", 0), ("touchMove", 40), ("touchMove", 80), ("touchMove", 120)):
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_function("(before) => scrollY > before + 50", arg=scrolled)
        assert view(page)[2] == before[2]
    with opened(browser, street) as page:
        page.mouse.move(*on_screen(page, "house 6"))
        before, scrolled = view(page), page.evaluate("scrollY")
        page.mouse.wheel(0, 200)
        page.wait_for_function("(before) => scrollY > before", arg=scrolled)
        assert view(page) == before


def test_the_filter_picks_one_node_by_its_whole_name(browser, street):
    with opened(browser, street) as page:
        links = section(page, "Links in use")
        links.get_by_role("searchbox").fill("House 1")  # Houses 10 to 13 have these words too.
        assert column(links, 1) == ["house 0->house 1", "house 1->house 2"]
        assert links.locator("output").inner_text() == "2 of 13 rows, at this node"


@pytest.fixture(scope="module")
def aachen(corpus, tmp_path_factory):
    settings = {"interference": "1-hop", "traffic": "random:500", "capacity": {"wireless": 1, "wired": 1000}}
    scenario = ls.adjust(ls.import_network(corpus / "mesh/freifunk-aachen.json", **settings).scenario, load="0.9")
    path = tmp_path_factory.mktemp("aachen") / "r.html"
    ls.write_report(scenario, path, time_limit=15)
    return scenario, path


def cut_off_by_each_bridge(scenario):
    """By a plain search of the graph without the link. Those to a single node matter too little."""
    graph = nx.MultiDiGraph((link.source, link.target) for link in scenario.links if link.usable)
    simple = nx.Graph(graph)
    ends = [(scenario.link_by_id[f.route[0]].source, scenario.link_by_id[f.route[-1]].target) for f in scenario.flows]
    for a, b in nx.bridges(simple):
        if graph.number_of_edges(a, b) == 1 and min(simple.degree[a], simple.degree[b]) > 1:
            side = nx.node_connected_component(nx.restricted_view(simple, [], [(a, b)]), a)
            yield sum((source in side) != (target in side) for source, target in ends)


class TestTheLargestMesh:
    def test_it_is_small_and_can_be_explored(self, browser, aachen):
        scenario, path = aachen
        assert path.stat().st_size < 5e6
        with opened(browser, path) as page:
            assert "0.9" in page.inner_text("#verdict")
            explore(page, scenario, scenario.nodes[0])
            dashes = "paths => [...new Set(paths.map(path => getComputedStyle(path).strokeDasharray))]"
            assert page.eval_on_selector_all("#drawing path", dashes) == ["none"]

    def test_the_worst_failure_is_first(self, browser, aachen):
        with opened(browser, aachen[1]) as page:
            assert int(column(section(page, "If a link fails"), 2)[0]) == max(cut_off_by_each_bridge(aachen[0]))

    def test_tab_keeps_the_chosen_node(self, browser, aachen):
        node = aachen[0].nodes[5]
        with opened(browser, aachen[1]) as page:
            find(page, node.id)
            before = view(page)
            for _ in range(page.locator(".tools button:visible").count() + 2):
                page.keyboard.press("Tab")
            assert page.evaluate("document.activeElement.closest('#card') !== null")
            assert page.inner_text("#card h3") == (node.label or node.id) and view(page) == before

    def test_rows_and_the_map_lead_to_each_other(self, browser, aachen):
        with opened(browser, aachen[1]) as page:
            for title in ("Headroom", "What to upgrade", "If a link fails", "Links in use"):
                opener = section(page, title).locator("td button").first
                opener.press("Enter")
                expect(page.locator("#map")).to_be_focused()
                expect(page.locator("#map")).to_be_in_viewport()
                assert page.get_attribute("#chosen", "d")
                page.click("#back")
                expect(opener).to_be_focused()
            assert opener.inner_text() in page.inner_text("#card")
            page.locator("#card > p:last-child button").first.click()
            node = page.inner_text("#card h3")
            page.click("#card >> text=Links in use")
            links = section(page, "Links in use")
            expect(links.get_by_role("searchbox")).to_be_in_viewport()
            assert column(links, 1) and all(node in link.split("#")[0].split("->") for link in column(links, 1))

    def test_nothing_overflows_on_a_phone(self, browser, aachen):
        with opened(browser, aachen[1], width=390) as page:
            section(page, "Links in use").locator(".more").click()
            too_wide = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).length"
            assert page.eval_on_selector_all("html, .table", too_wide) == 0

    def test_print_has_every_row_and_names_stay_with_their_nodes(self, browser, aachen, folder):
        with opened(browser, aachen[1]) as page:
            section(page, "Links in use").get_by_role("searchbox").fill("bottleneck")
            page.pdf(path="r.pdf")
            printed = "".join(sheet.get_textpage().get_text_range() for sheet in pypdfium2.PdfDocument("r.pdf"))
            found = Counter(re.findall(r"[\w-]+->[\w#-]+|f\d+(?= \()", printed))
            for title in ("Links in use", "Headroom", "If a link fails"):
                cells = section(page, title).locator("td:first-child").all_text_contents()
                wanted = Counter(cell.split()[0] for cell in cells)
                assert wanted and wanted <= found, title
                found -= wanted
            page.emulate_media(media="print")
            page.set_viewport_size({"width": 700, "height": 900})
            name = page.locator("#names bdi").first
            x, y = on_screen(page, name.text_content())
            box = name.bounding_box()
            assert box["x"] - 8 <= x <= box["x"] + box["width"] + 8 and abs(box["y"] + 8 - y) <= 16
