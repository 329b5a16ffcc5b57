"""What the report's cards say of the two sides."""

import re
from pathlib import Path

from shapely import box
from support.browser import cards_in, page_data
from support.shapes import FRAME, write_geojson


def test_both_sides_show_the_same_properties_and_those_that_differ(run):
    same = {f"p{n}": "x" for n in range(9)}
    rows = [{"id": "a", **same, "owner": "Ada"}, {"id": "b", **same, "p0": None, "owner": "Bo"}]
    run("dedupe", write_geojson("a.geojson", [FRAME] * 2, properties=rows), "--report", "page.html")
    ((left, right),) = [
        [dict(s["attributes"]) for s in card["sides"]] for card in page_data("page.html")["cards"]
    ]
    assert list(left) == list(right) == [*(f"p{n}" for n in range(7)), "owner"]
    assert (left["owner"], right["owner"], left["p0"], right["p0"]) == ("Ada", "Bo", "x", "")
    assert "kept" not in page_data("page.html")["cards"][0]


def test_a_browser_shows_what_is_kept_and_where_long_ids_differ(run, tmp_path):
    ids = [
        f"S2A_MSIL2A_20200102T{time}_N0500_R051_T31UFT" for time in ("104441", "105959", "110000")
    ]
    path = write_geojson("a.geojson", [box(x, 0, x + 10, 9) for x in (0, 1, 2.1)], ids)
    run("dedupe", path, "--keep", "kept.geojson", "--report", "page.html")
    cards = cards_in(Path("page.html").read_text("utf-8"), tmp_path)
    assert re.findall(r'class="(kept|dropped)"', cards) == ["kept", "dropped", "dropped", "kept"]
    shown = re.findall(r'<b class="\w+" title="(.*?)">(.{8})', cards)
    starts = ["…T104441", "…T105959", "…2T10595", "…2T11000"]
    assert shown == list(zip([ids[0], ids[1], ids[1], ids[2]], starts, strict=True))
