import pytest
from dash import dcc
from dash import html as dash_html

from cofail_app.components.elements import as_json, html


def test_a_component_is_the_one_that_dash_makes():
    for title in ("first", "second"):
        props = {"className": "chip", "title": title, "data-flip": "5-6"}
        ours, theirs = html.Button(["a", 1], **props), dash_html.Button(["a", 1], **props)
        assert type(ours) is dash_html.Button
        assert vars(ours) == vars(theirs)
        assert as_json(ours) == theirs.to_plotly_json()
    assert as_json(html.I()) == dash_html.I().to_plotly_json()


def test_a_component_of_another_package_is_written_as_dash_writes_it():
    store = dcc.Store(id="kept", data={"a": 1})
    assert as_json(store) == store.to_plotly_json()


def test_an_unknown_property_is_refused_every_time():
    for _ in range(2):
        with pytest.raises(TypeError, match="clasName"):
            html.Div(clasName="row")
