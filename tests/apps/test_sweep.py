"""gen2 sweep, against the scenario's distances and the virtual USRP's journal."""
import csv
import json
import math
from xml.etree import ElementTree

import pytest
import virtual_usrp as usrp
from program import SANITIZED, events, gen2, of_type

FCC_CHANNELS = {902.75e6 + 500e3 * k for k in range(50)}
QUICK = ["--link", "m2-160", "--tari-us", 12.5, "--rate", "1M"]


def scenario(folder, distances_m, **air):
    path = folder / "scenario.json"
    tags = [{"epc": f"{index:04X}", "distance_m": each} for index, each in enumerate(distances_m)]
    path.write_text(json.dumps({"air": {"random_tune_phase": True, **air}, "tags": tags}))
    return path


def least_gain_db(distance_m, amplitude=0.9):
    """The range is 8 m for a carrier at full scale."""
    return 20 * math.log10(distance_m / (8 * amplitude))


def test_gain_and_distance_of_each_tag(tmp_path):
    distances_m = [0.37, 4.61]
    found = events("sweep", *QUICK, "--tx-gain-db", 3, "--step-db", 0.25, "--offset-m", 40,
                   "--scenario", scenario(tmp_path, distances_m, cable_m=40),
                   "--plot", tmp_path / "p.svg")
    for index, distance_m in enumerate(distances_m):
        *points, result = [each for each in found if each.get("epc") == f"{index:04X}"]
        assert [point["freq_hz"] for point in points] == sorted(FCC_CHANNELS)
        assert {point["min_gain_db"] for point in points} == {
            math.ceil(4 * least_gain_db(distance_m)) / 4}
        assert result["distance_m"] == pytest.approx(distance_m, abs=0.01)
    texts = [each.text for each in ElementTree.parse(tmp_path / "p.svg").iter()]
    assert "0001: 4.61 m" in texts


def test_csv_and_a_tag_that_needs_less_than_was_tried(tmp_path):
    done = gen2("sweep", "--region", "etsi", "--min-gain-db", -10, "--csv",
                "--scenario", scenario(tmp_path, [1, 3]))
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["epc"], row["min_gain_db"], row["at_floor"]) for row in rows] == (
        4 * [("0000", "-10.00", "true")] + 4 * [("0001", "-7.50", "false")])
    assert float(rows[-1]["distance_m"]) == pytest.approx(3, abs=0.05)
    assert "1 of 2 tags answered at the least gain" in done.stderr


def test_channels_of_the_users_own(tmp_path):
    found = events("sweep", "--freq-list", "903M,903M,920M,904M,903M,927M",
                   "--scenario", scenario(tmp_path, [3], cable_m=20))
    assert [point["freq_hz"] for point in of_type(found, "point")] == [903e6, 904e6, 920e6, 927e6]
    assert of_type(found, "range")[0]["distance_m"] == pytest.approx(23, abs=0.01)


def test_a_named_tag_needs_no_ack(tmp_path):
    found = events("sweep", "--epc", "0001", "--freq", "915M", "--latency-us", 5000,
                   "--scenario", scenario(tmp_path, [1, 3]))
    [point], [result] = of_type(found, "point"), of_type(found, "range")
    assert point["min_gain_db"] == -7.5 and "distance_m" not in result


@pytest.mark.parametrize("options, status, words", [
    (["--tags", 0], 1, "no tag answered"),
    (["--epc", "1234"], 1, "answered on no channel"),
    (["--min-gain-db", 5], 2, "above --tx-gain-db"),
])
def test_it_says_what_is_amiss(options, status, words):
    assert words in gen2("sweep", "--region", "etsi", *options, status=status).stderr


def test_a_usrp_keeps_to_the_gain_and_the_channels(tmp_path):
    found = usrp.events("sweep", "--region", "etsi", "--tx-gain-db", 30.1, loss_db=30,
                        scenario=scenario(tmp_path, [2]), journal=tmp_path / "j")
    spells = usrp.spells(tmp_path / "j")
    assert max(spell["gain_db"] for spell in spells) == 30
    assert {round(spell["freq_hz"], -4) for spell in spells} == {865.7e6, 866.3e6, 866.9e6, 867.5e6}
    assert not any(spell["retuned"] for spell in spells)
    assert {point["min_gain_db"] for point in of_type(found, "point")} == {
        30 + math.ceil(2 * least_gain_db(2, spells[0]["peak"])) / 2}
    assert of_type(found, "range")[0]["distance_m"] == pytest.approx(2, abs=0.05)


def test_nothing_is_sent_without_a_region(tmp_path):
    usrp.run("sweep", status=2, tags=1, journal=tmp_path / "j")
    assert not (tmp_path / "j").exists()


@pytest.mark.skipif(SANITIZED, reason="half a minute of air")
def test_no_channel_has_more_than_its_share_of_any_20_s(tmp_path):
    usrp.run("sweep", "--region", "fcc", "--link", "m8-40", "--rate", "400k", "--tx-gain-db", 30,
             tags=3, loss_db=30, journal=tmp_path / "j")
    spells = usrp.spells(tmp_path / "j")
    assert {round(spell["freq_hz"], -4) for spell in spells} == FCC_CHANNELS
    shares = [sum(min(other["off_s"], first["on_s"] + 20) - other["on_s"] for other in spells
                  if other["freq_hz"] == first["freq_hz"]
                  and first["on_s"] <= other["on_s"] < first["on_s"] + 20) for first in spells]
    assert 0.3 < max(shares) <= 0.4
