"""The reader's bytes as two outside codecs see them: llrpjs and Wireshark."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import llrp_wire as wire
import pytest
from llrp_client import connected, memory, reader, scenario
from program import BUILD, SOURCE

MODULES = [BUILD / "node" / "node_modules", SOURCE / "build" / "node" / "node_modules"]
LONG, SHORT = "30740000000000000000000A", "C0DE000C"
TAGS = [{"epc": LONG, "tid": "E2801105200011110000000A", "kill_password": "DEADC0DE"},
        {"epc": SHORT, "tid": "E2003412200022220000000B"}]
GEN2 = "EPCGlobalClass1Gen2"
CONTENT = ["ROSpecID", "SpecIndex", "InventoryParameterSpecID", "AntennaID", "ChannelIndex",
           "PeakRSSI", "FirstSeenTimestamp", "LastSeenTimestamp", "TagSeenCount", "AccessSpecID"]

ROSPEC = {
    "ROSpecID": 5, "Priority": 0, "CurrentState": "Disabled",
    "ROBoundarySpec": {
        "ROSpecStartTrigger": {"ROSpecStartTriggerType": "Null"},
        "ROSpecStopTrigger": {"ROSpecStopTriggerType": "Null", "DurationTriggerValue": 0}},
    "AISpec": {
        "AntennaIDs": [1],
        "AISpecStopTrigger": {
            "AISpecStopTriggerType": "Tag_Observation", "DurationTrigger": 0,
            "TagObservationTrigger": {
                "TriggerType": "N_Attempts_To_See_All_Tags_In_FOV_Or_Timeout", "NumberOfTags": 0,
                "NumberOfAttempts": 1, "T": 0, "Timeout": 0}},
        "InventoryParameterSpec": {"InventoryParameterSpecID": 3, "ProtocolID": GEN2}},
    "ROReportSpec": {
        "ROReportTrigger": "Upon_N_Tags_Or_End_Of_ROSpec", "N": 0,
        "TagReportContentSelector": {
            **{f"Enable{name}": True for name in CONTENT},
            "C1G2EPCMemorySelector": {"EnableCRC": True, "EnablePCBits": True}}}}
PLACE = {"AccessPassword": 0, "MB": 3, "WordPointer": 1}


def access_spec(number, **operation):
    target = {"MB": 1, "Match": True, "Pointer": 32, "TagMask": "FFFF", "TagData": "3074"}
    return {"AccessSpecID": number, "AntennaID": 0, "ProtocolID": GEN2, "CurrentState": "Disabled",
            "ROSpecID": 5,
            "AccessSpecStopTrigger": {"AccessSpecStopTrigger": "Operation_Count",
                                      "OperationCountValue": 1},
            "AccessCommand": {"C1G2TagSpec": {"C1G2TargetTag": target}, **operation}}


class Llrpjs:
    """A client that knows LLRP only through llrpjs."""

    def __init__(self, process, client):
        self.process, self.client = process, client

    def translate(self, given):
        print(json.dumps(given), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def until(self, kind):
        while (message := self.translate(self.client.receive_bytes().hex()))["type"] != kind:
            pass
        return message["data"]

    def ask(self, kind, **data):
        self.client.send(bytes.fromhex(self.translate({"id": 1, "type": kind, "data": data})))
        return self.until(kind + "_RESPONSE")

    def do(self, kind, **data):
        answer = self.ask(kind, **data)
        assert answer["LLRPStatus"]["StatusCode"] == "M_Success", answer
        return answer

    def inventory(self):
        self.do("START_ROSPEC", ROSpecID=5)
        entries = self.until("RO_ACCESS_REPORT")["TagReportData"]
        entries = sorted(entries, key=len) if isinstance(entries, list) else [entries]
        return {(entry.get("EPC_96") or entry["EPCData"])["EPC"].upper(): entry
                for entry in entries}

    def access(self, name, **fields):
        self.do("ADD_ACCESSSPEC", AccessSpec=access_spec(8, **{name: {"OpSpecID": 4, **fields}}))
        self.do("ENABLE_ACCESSSPEC", AccessSpecID=8)
        entry = self.inventory()[LONG]
        result = entry[name + "OpSpecResult"]
        assert (result["Result"], result["OpSpecID"]) == ("Success", 4)
        assert entry["AccessSpecID"] == {"AccessSpecID": 8}
        return result


@pytest.fixture
def llrpjs(tmp_path):
    if not shutil.which("node") or not any((folder / "llrpjs").exists() for folder in MODULES):
        pytest.skip("llrpjs is not installed; ./dev test installs it")
    with subprocess.Popen(["node", Path(__file__).with_name("outside_codec.js")], text=True,
                          env={**os.environ, "NODE_PATH": os.pathsep.join(map(str, MODULES))},
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        with connected(*scenario(tmp_path, TAGS), "--allow-permanent") as client:
            yield Llrpjs(process, client)


def test_inventory_and_access_through_llrpjs(llrpjs, tmp_path):
    capabilities = llrpjs.do("GET_READER_CAPABILITIES", RequestedData="All")
    band = capabilities["RegulatoryCapabilities"]["UHFBandCapabilities"]
    mode = band["C1G2UHFRFModeTable"]["C1G2UHFRFModeTableEntry"][2]
    assert (mode["DRValue"], mode["MValue"], mode["BDRValue"]) == ("DRV_64_3", "MV_4", 62500)
    assert capabilities["LLRPCapabilities"]["MaxNumOpSpecsPerAccessSpec"] == 8
    llrpjs.do("SET_READER_CONFIG", ResetToFactoryDefault=True)
    config = llrpjs.do("GET_READER_CONFIG", AntennaID=0, RequestedData="All", GPIPortNum=0,
                       GPOPortNum=0)
    assert config["AntennaProperties"]["AntennaConnected"]
    llrpjs.do("ADD_ROSPEC", ROSpec=ROSPEC)
    assert llrpjs.ask("ADD_ROSPEC", ROSpec=ROSPEC)["LLRPStatus"]["ParameterError"][
        "FieldError"]["ErrorCode"] == "A_Invalid"
    llrpjs.do("ENABLE_ROSPEC", ROSpecID=5)
    assert llrpjs.do("GET_ROSPECS")["ROSpec"]["CurrentState"] == "Inactive"

    entries = llrpjs.inventory()
    assert set(entries) == {LONG, SHORT}
    assert entries[SHORT]["C1G2_PC"]["PC_Bits"] >> 11 == 2
    assert -60 < entries[SHORT]["PeakRSSI"]["PeakRSSI"] < -15

    assert llrpjs.access("C1G2Write", **PLACE, WriteData="CAFEF00D")["NumWordsWritten"] == 2
    llrpjs.access("C1G2BlockErase", **PLACE, WordCount=1)
    llrpjs.access("C1G2BlockWrite", **{**PLACE, "WordPointer": 3}, WriteData="BEEF")
    assert llrpjs.access("C1G2Read", **PLACE, WordCount=3)["ReadData"].upper() == "0000F00DBEEF"
    llrpjs.access("C1G2Lock", AccessPassword=0,
                  C1G2LockPayload={"Privilege": "Read_Write", "DataField": "User_Memory"})
    llrpjs.access("C1G2Kill", KillPassword=0xDEADC0DE)
    assert set(llrpjs.inventory()) == {SHORT}
    llrpjs.do("CLOSE_CONNECTION")
    tag = memory(tmp_path)[LONG]
    assert tag["user"].startswith("00000000F00DBEEF")
    assert tag["locks"]["user"] == "locked" and tag["killed"]


def say_everything(running):
    """A conversation with every message and parameter that the reader sends."""
    client = running.connect()
    client.transcript = [(True, client.greeting.raw)]
    running.connect()
    client.do(wire.CUSTOM, wire.EXTENSIONS)
    client.do(wire.GET_CAPABILITIES, b"\0")
    client.configure(wire.notify(0, 2, 7), wire.tlv(220, "BI", 1, 100))
    client.config()
    client.ask(wire.ADD_ROSPEC, wire.rospec(wire.aispec(wire.lasting(0))))
    client.ask(45)
    for switches in ((52, 53), (51,), (67,)):
        client.run(reports=wire.report_spec(memory=0xC0, switches=switches))
    client.add(wire.access_spec(
        wire.read(wire.TID, 0, 2), wire.write(wire.USER, 0, "1234"), wire.erase(wire.USER, 0, 1),
        wire.write(wire.USER, 0, "1234", block=True), wire.lock({4: 0}), wire.kill(0xDEADC0DE)))
    client.run()
    client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE))
    client.do(wire.GET_ROSPECS)
    client.do(wire.GET_ACCESS)
    client.next(wire.KEEPALIVE)
    client.ask(wire.GET_REPORT)
    running.stop()
    while client.receive():
        pass
    return [data for from_reader, data in client.transcript if from_reader and data]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_wireshark_finds_nothing_malformed(tmp_path):
    with reader(*scenario(tmp_path, TAGS), "--allow-permanent", "--region", "fcc") as running:
        sent = say_everything(running)
    (tmp_path / "dump").write_text("".join(f"000000 {data.hex(' ')}\n" for data in sent))
    subprocess.run(["text2pcap", "-T", "5084,40000", "dump", "pcap"], cwd=tmp_path, check=True,
                   capture_output=True)
    fields = ["-e", "llrp.type", "-e", "llrp.tlv_type", "-e", "_ws.expert.message"]
    lines = subprocess.run(["tshark", "-n", "-r", "pcap", "-T", "fields", *fields], cwd=tmp_path,
                           check=True, capture_output=True, text=True).stdout.splitlines()
    assert len(lines) == len(sent)
    seen = set()
    for data, line in zip(sent, lines):
        kind, parameters, complaint = line.split("\t")
        message = wire.parse(data)
        assert int(kind) == message.kind
        seen |= {int(parameter) for parameter in parameters.split(",") if parameter}
        # Wireshark takes the count of a TID's words for bytes, and does not know the Doppler.
        false_alarm = message.all((wire.IMPINJ, 55)) or message.all((wire.IMPINJ, 68))
        assert not complaint or false_alarm, (complaint, data.hex())
    assert seen >= {147, 177, 207, 222, 241, 247, 249, 254, 257, 288, 289, 329, *range(349, 355)}
