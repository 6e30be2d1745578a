"""`contacts`: areas and gaps of known shapes, and the files."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from neuropipe import Mesh, Model, ModelError, run_pipeline, write_model
from neuropipe.core.execution import workers
from neuropipe.core.model import join_meshes
from neuropipe.stages.contacts.files import write_contacts
from neuropipe.stages.contacts.options import ContactsOptions
from neuropipe.stages.contacts.stage import contacts
from tests.support.commands import cli
from tests.support.shapes import box, sphere, with_region


def found(max_gap=50, **objects):
    return contacts(Model(objects), ContactsOptions(max_gap=max_gap)).contacts


def plate(low, high):
    return box((0, 0, low), (400, 300, high))


@pytest.fixture
def cells(in_tmp_path):
    objects = {
        "=1+1": with_region(plate(0, 40), "cleft:s<1>", lambda x, y, z: z == 40),
        "007": with_region(plate(50, 90), "cleft:s<1>", lambda x, y, z: z == 50),
        'a,"µ"&\x01': plate(120, 160),
        "lone": plate(900, 940),
    }
    write_model(Model(objects), "cells")
    return Model(objects)


@pytest.mark.parametrize("gap", [0, 10])
def test_plates_touch_over_their_whole_face(gap):
    (contact,) = found(b=plate(40 + gap, 200), a=plate(0, 40))
    assert contact.cells == ("a", "b")
    assert contact.area == pytest.approx(400 * 300, rel=1e-3)
    assert (contact.least_gap, contact.mean_gap) == pytest.approx((gap, gap), abs=1e-6)
    assert contact.position == pytest.approx((200, 150, 40 + gap / 2), abs=5)


def test_spheres_touch_over_a_cap():
    radius, apart, reach = 200, 410, 40
    (contact,) = found(reach, a=sphere(radius, subdivisions=4), b=sphere(radius, (apart, 0, 0), 4))
    cosine = (radius**2 + apart**2 - (radius + reach) ** 2) / (2 * radius * apart)
    assert contact.area == pytest.approx(2 * np.pi * radius**2 * (1 - cosine), rel=0.03)
    assert contact.least_gap == pytest.approx(10, abs=0.3)


def test_the_threshold_holds_even_for_a_tip():
    corners = np.array([[200, 150, 70], [0, 0, 400], [400, 0, 400], [200, 300, 400]])
    spike = Mesh(corners, np.array([[0, 2, 1], [0, 3, 2], [0, 1, 3], [1, 2, 3]]))
    assert [contact.least_gap for contact in found(30.001, a=plate(0, 40), b=spike)] == [30]
    assert not found(29.999, a=plate(0, 40), b=spike)


def test_a_thin_cell_screens_those_on_either_side():
    three = found(100, a=plate(0, 40), sheet=box((-200, -200, 42), (600, 500, 47)), c=plate(67, 100))
    assert [(contact.cells, contact.least_gap) for contact in three] == [
        (("a", "sheet"), pytest.approx(2)),
        (("c", "sheet"), pytest.approx(20)),
    ]


def test_a_fold_of_a_cell_screens_the_rest_of_it():
    fold = join_meshes([plate(0, 40), box((-200, -200, 42), (600, 500, 47))])[0]
    assert found(a=fold, b=plate(57, 100), max_gap=20)[0].area == pytest.approx(
        found(a=box((-200, -200, 42), (600, 500, 47)), b=plate(57, 100), max_gap=20)[0].area, rel=0.01
    )


def test_an_organelle_touches_nothing():
    pairs = found(a=plate(0, 100), organelle=sphere(40, (200, 150, 55)), b=plate(105, 200))
    assert [contact.cells for contact in pairs] == [("a", "b")]


def test_cells_that_overlap_have_no_gap():
    (contact,) = found(a=plate(0, 100), b=box((100, 100, 95), (300, 200, 200)), max_gap=6)
    assert contact.least_gap == 0 and contact.area == pytest.approx(200 * 100, rel=0.3)


def test_a_surface_that_faces_inward_is_refused():
    inward = Mesh(plate(0, 40).vertices, plate(0, 40).faces[:, ::-1])
    with pytest.raises(ModelError, match="b: faces inward"):
        found(a=plate(50, 90), b=inward)


def test_the_result_is_the_same_on_any_number_of_threads(cells):
    with workers(1):
        one = contacts(cells)
    with workers(3):
        assert contacts(cells) == one


def test_names_stay_text_in_the_tables_and_the_graph(cells):
    data = json.loads(cli("contacts cells -o out --json").stdout)
    assert [contact["synapses"] for contact in data["contacts"]] == [["s<1>"], []]
    with Path("out/contacts.csv").open(encoding="utf-8", newline="") as file:
        first, second = csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert (first["cell_a"], first["cell_b"], first["synapses"]) == ("007", "'=1+1", "s<1>")
    assert (second["cell_b"], second["least_gap_nm"], second["synapse_count"]) == ('a,"µ"&\x01', 30, 0)
    assert '"s<1>","007","\'=1+1",0.12,200.0,150.0,45.0' in Path("out/synapses.csv").read_text()
    graph = nx.read_graphml("out/contacts.graphml")
    assert set(graph) == {"007", "=1+1", 'a,"µ"&\\x01', "lone"}
    assert graph.edges["007", "=1+1"]["synapses"] == "s<1>"
    assert graph.edges["007", "=1+1"]["area_um2"] == first["area_um2"] == pytest.approx(0.12, rel=1e-3)


def test_a_synapse_beyond_the_threshold_is_not_lost(cells):
    result = cli("contacts cells --max-gap 5 -o out --json")
    assert "The synapse s<1> is in no contact" in result.stderr
    assert len(json.loads(result.stdout)["synapses"]) == 1
    assert nx.read_graphml("out/contacts.graphml").number_of_edges() == 0


def test_only_earlier_contacts_are_replaced(cells):
    write_contacts(contacts(cells), "out")
    cli("contacts cells -o out")
    Path("mine").mkdir()
    Path("mine/contacts.csv").write_text("mine")
    assert "no part of a list of contacts" in cli("contacts cells -o mine", status=2).stderr
    assert Path("mine/contacts.csv").read_text() == "mine"


def test_a_pipeline_keeps_the_table_out_of_its_record(cells):
    Path("p.yaml").write_text("input: cells\noutput: out\nstages:\n- contacts: {max_gap: 20}")
    assert "1 pair within 20 nm" in cli("run p.yaml").stdout
    (entry,) = run_pipeline("p.yaml")["stages"]
    assert entry["status"] == "cached" and "contacts" not in entry["result"]
