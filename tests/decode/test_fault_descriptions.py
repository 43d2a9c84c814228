import pytest

from wearwatch.fault_descriptions import describe


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("SPN 100 FMI 1", "Engine oil pressure: dangerously low"),
        ("SPN 100 FMI 25", "Engine oil pressure: a kind of failure that has no standard meaning"),
        ("SPN 520230 FMI 31", "A part with the maker's own number: the condition is present; look it up"),
        ("SPN 7 FMI 5", "An unlisted part: too little current, or an open circuit; look it up"),
        ("P0301", "Misfire in cylinder 1"),
        ("P0799", "A gearbox fault; look it up"),
        ("P1234", "The maker's own code for the engine or gearbox"),
        ("C0035", "A fault in the brakes, steering or suspension"),
        ("U0199", "An ECU has stopped answering"),
        ("nonsense", "An unknown kind of fault code"),
    ],
)
def test_codes_in_plain_words(code, words):
    assert describe(code).startswith(words)


def test_every_defined_failure_mode_has_words_of_its_own():
    defined = {describe(f"SPN 110 FMI {fmi}") for fmi in [*range(22), 31]}
    assert len(defined) == 23 and describe("SPN 110 FMI 22") not in defined


def test_every_obd_code_has_at_least_its_family():
    codes = [f"{letter}{group:02X}FF" for letter in "PCBU" for group in range(0x40)]
    assert all(describe(code).endswith("service manual") for code in codes)
