import pytest

from support.candump import running, write
from support.commands import refusal
from wearwatch.errors import InputError
from wearwatch.profile.load import MAX_BYTES, build, load_profile


def load(tmp_path, text):
    return load_profile(str(write(tmp_path / "bus.toml", text)))


@pytest.mark.parametrize("name", ["generic", "ikarus", "tractor"])
def test_a_built_in_can_be_made_again_from_its_source(name):
    profile = load_profile(name)
    again = build(profile.source, name)
    assert {n: part.pace(again.default_regimes) for n, part in again.parts.items()} == {
        n: part.pace(profile.default_regimes) for n, part in profile.parts.items()
    }


def test_every_life_in_generic_is_marked_as_a_guess():
    assert all(part.placeholder for part in load_profile("generic").parts.values() if part.life)


def test_tables_merge_key_by_key(tmp_path):
    profile = load(tmp_path, 'extends = "ikarus"\n[parts.kingpins]\nrate.road.critical = 0.01\n')
    assert profile.parts["kingpins"].rate == {"road": {"average": 0.00065, "critical": 0.01}}
    assert profile.parts["kingpins"].runs.text == "vehicle_speed > 1"


def test_a_life_of_ones_own_replaces_the_inherited_guess(tmp_path):
    text = (
        'extends = "generic"\nparts.engine.life_km = 900000\nparts.tyres.enabled = false\nparts.coolant.age_hours = 5'
    )
    parts = load(tmp_path, text).parts
    assert (parts["engine"].life_km, parts["engine"].life_hours, parts["engine"].placeholder) == (900000, None, False)
    assert parts["coolant"].placeholder
    assert "tyres" not in parts


def test_a_dropped_part_leaves_the_inherited_systems_and_chains(tmp_path):
    dropped = "fuel_filter", "control_electronics", "control_software"
    profile = load(tmp_path, 'extends = "ikarus"\n' + "".join(f"parts.{name}.enabled = false\n" for name in dropped))
    assert profile.systems["fuel_supply"].series == ("feed_pump", "injection_pump")
    assert (list(profile.systems), profile.chains) == (["fuel_supply", "rear_suspension", "steering"], {})
    with pytest.raises(InputError, match=r"systems\.own.*kingpins"):
        load(tmp_path, 'extends = "ikarus"\nparts.kingpins.enabled = false\nsystems.own.series = ["kingpins"]')


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("parts.tyre.enabled = false", "there is none to drop; did you mean 'tyres'?"),
        ("parts.engine_oill.life_hours = 400", "engine_oil is left as it was"),
        ("parts.Coolant.life_hours = 400", "coolant is left as it was"),
        ("parts.drive_belt2.life_hours = 400\nparts.oil_filter.life_hours = 400", None),
        ("parts.tyre.life_km = 400\nparts.tyres.enabled = false", None),
        ("parts.own = { rate = 1, enabled = false }", None),
    ],
)
def test_a_mistyped_name_gets_a_warning(tmp_path, caplog, text, warning):
    load(tmp_path, 'extends = "generic"\n' + text)
    assert warning in caplog.text if warning else not caplog.text


def test_paths_are_relative_to_the_file_that_gives_them(tmp_path):
    (tmp_path / "fleet").mkdir()
    write(tmp_path / "fleet/base.toml", 'buses.main.decode = ["j1939", "body.dbc"]\nmqtt.ca_file = "ca.pem"')
    profile = load(tmp_path, 'extends = "fleet/base.toml"')
    assert profile.buses["main"].decode == ("j1939", str(tmp_path / "fleet/body.dbc"))
    assert profile.mqtt.ca_file == str(tmp_path / "fleet/ca.pem")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_profile_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "bus.toml").write_bytes("# Водяной насос\r\n[parts.pump]\r\nrate = 0.5\r\n".encode(encoding))
    assert load_profile(str(tmp_path / "bus.toml")).parts["pump"].rate == 0.5


def test_a_profile_pasted_from_a_web_page_keeps_its_no_break_spaces_only_in_quotes(tmp_path):
    assert load(tmp_path, '\xa0\xa0vehicle.id\xa0=\xa0"bus"\ncolumns.x = "a\xa0b"').columns == {"x": "a\xa0b"}


ROAD = 'regimes.road = { default = "good", when.bad = "vehicle_speed < 9" }\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n", "is empty"),
        ("\x1f\x08\0\0\x03log", "is it a log?"),
        ("parts.pump.rtae = 1", "parts.pump.rtae: unknown key; did you mean 'rate'?"),
        ("parts.pump.rate = -1", "parts.pump.rate: must be a number >= 0"),
        ("parts.pump.rate = nan", "parts.pump.rate: must be"),
        ("parts.pump.rate = true", "parts.pump.rate: must be a number"),
        ("parts.pump = 3", "parts.pump: must be a table"),
        ("\nparts.pump.rate = 0,5\n", "line 2, column 20); write decimals with a point"),
        ("vehicle.id = “bus”\n", 'use plain " quotes'),
        ("parts.pump.count = 2", "parts.pump: needs an interval, a rate"),
        ("parts.pump = { rate = 1, life_km = 9 }", "give only one of rate and life_km"),
        ("parts.pump.rate.road.bad = 1", "there is no [regimes.road]"),
        (ROAD + "parts.pump.rate.road.bad = 1", "needs a value for good too"),
        (ROAD + "parts.pump = { rate = 1, factor.road.bda = 2 }", "did you mean 'bad'?"),
        ("parts.pump.wear = { new = 2, limit = 2 }", "parts.pump.wear.limit: must differ"),
        ("parts.pump.wear = { limit = 2 }", "parts.pump.wear: needs the key 'new'"),
        ("parts.pump.wear = { new = 'lern', limit = 2 }", "parts.pump.wear.new: must be a number or 'learn'"),
        ("parts.pump.wear = { new = 1, limit = 2, signal = '3' }", "must name a signal"),
        ("parts.pump = { rate = 1, runs = 'len(1)' }", "parts.pump.runs: 'len(1)' is not allowed"),
        ("parts.pump = { rate = 1, runs = 'engine_sped > 1' }", "did you mean 'engine_speed'?"),
        ("parts.pump = { rate = 1, runs = 'pump.hours > 1' }", "only a regime may name a part's field"),
        ("alerts.watch = 'consumd > 1'", "alerts.watch: 'consumd' is not a field of a part; did you mean 'consumed'?"),
        ("signals = { a = 'b', b = 'a' }", "is made from itself"),
        ("vehicle.id = 'bus/#'", "vehicle.id: must be"),
        ("extends = 'ikraus'", "did you mean 'ikarus'?"),
        ("extends = 'bus.toml'", "extends itself"),
        ("extends = 'gone.toml'", "gone.toml: cannot read this profile"),
        ("buses.main.decode = ['gone.dbc']", "gone.dbc"),
        ("a" + ".a" * 500 + " = 1", "nested at most"),
        pytest.param("#" * (MAX_BYTES + 1), "at most 1 MB", id="too long"),
    ],
)
def test_an_error_names_its_file_and_fix(tmp_path, text, words):
    message = refusal("replay", write(tmp_path / "a.log", running(2)), "--profile", write(tmp_path / "bus.toml", text))
    assert words in message
    assert "bus.toml" in message


def test_an_error_names_the_file_that_has_it(tmp_path):
    write(tmp_path / "base.toml", "parts.pump.rtae = 1")
    with pytest.raises(InputError, match=r"base\.toml: parts\.pump\.rtae"):
        load(tmp_path, 'extends = "base.toml"\nparts.pump.count = 2')


def test_a_password_in_the_url_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(InputError, match="password_file") as refused:
        load(tmp_path, 'mqtt.url = "mqtt://bus:hunter2@depot"')
    assert "hunter2" not in str(refused.value)
