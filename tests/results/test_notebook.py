from xml.etree import ElementTree

from helpers import bowl, run


def cells(result):
    table = ElementTree.fromstring(result._repr_html_())
    return {row[0].text: [cell.text for cell in row[1:]] for row in table.iterfind(".//tbody/tr")}


def test_a_result_is_a_table_of_the_figures_that_it_prints():
    result = run(bowl, [3, 4], names=["<b>&", "lone\udc80"], integrality=[True, False])
    table = cells(result)
    assert list(table) == ["<b>&", "lone\\udc80", "fun", "improvement"]
    assert table["<b>&"][0] == "1"
    for label in ("fun", "improvement"):
        value, interval = table[label]
        assert f"{label}: {value}  (95% interval {interval})" in repr(result)


def test_a_provisional_value_is_marked():
    table = cells(run(bowl, [3], budget=1))
    assert table["fun"][1] == "provisional"
    assert "improvement" not in table


def test_the_table_needs_no_extra(script):
    source = """
        import sys
        sys.modules.update(matplotlib=None, jinja2=None)
        import sdfl_dist
        result = sdfl_dist.minimize(lambda x, rng: rng.normal(x[0] ** 2), 1, budget=30, workers=0)
        print(result._repr_html_())
    """
    assert "<table>" in script(source).stdout
