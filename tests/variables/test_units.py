"""Units as engineers write them. The factors are from their definitions, and not from Pint."""

import math

import pytest

from ltppm_ask_tell.variables.units import convert, is_known

POUND, INCH, GRAVITY = 0.45359237, 0.0254, 9.80665
POUND_FORCE = POUND * GRAVITY
PSI = POUND_FORCE / INCH**2

# For each unit to convert to, what one of each spelling is in it.
READ = {
    "kg": {
        "t tonne tonnes Tonnes metric_ton Mg": 1e3,
        "Mt": 1e9,
        "Kg KG kgs": 1,
        "g grams": 1e-3,
        "mg": 1e-6,
        "ug µg μg": 1e-9,
        "lb lbs lbm pounds": POUND,
        "klb": 1e3 * POUND,
        "oz": POUND / 16,
        "short_ton": 2000 * POUND,
        "long_ton": 2240 * POUND,
        "slug": POUND_FORCE / (12 * INCH),
    },
    "N": {
        "kN KN": 1e3,
        "MN": 1e6,
        "mN": 1e-3,
        "daN": 10,
        "kgf": GRAVITY,
        "tf": 1e3 * GRAVITY,
        "lbf": POUND_FORCE,
        "kip kips klbf": 1e3 * POUND_FORCE,
    },
    "N*m": {
        "Nm N-m N.m N·m": 1,
        "Nmm N-mm mNm": 1e-3,
        "Ncm cNm": 1e-2,
        "kNm KNm kN-m": 1e3,
        "MNm": 1e6,
        "kgfm kgf-m": GRAVITY,
        "lbf-in in-lbf": POUND_FORCE * INCH,
        "ft-lbf lbf·ft": POUND_FORCE * 12 * INCH,
    },
    "Nm": {"N*m": 1, "kNm": 1e3},
    "N*m^2": {"Nm2 Nm² Nm^2": 1, "Nmm2": 1e-6},
    "N*m/rad": {"Nm/deg": 180 / math.pi},
    "rad/(N*m)": {"rad/kNm": 1e-3},
    "N/m": {"Nm-1 Nm⁻¹": 1, "N/mm": 1e3},
    "N*s/m": {"Ns/m": 1, "kNs/m": 1e3},
    "Pa*s": {"Pas": 1, "mPas mPa·s cP": 1e-3},
    "kg/m3": {"kgm-3": 1, "t/m3 g/cc": 1e3},
    "Pa": {
        "MPa Mpa MPA N/mm2 N/mm²": 1e6,
        "mPa": 1e-3,
        "kPa KPa kpa KPA": 1e3,
        "GPa Gpa GPA": 1e9,
        "hPa mbar": 100,
        "bar Bar BAR bara": 1e5,
        "atm": 101325,
        "torr Torr": 101325 / 760,
        "psi Psi PSI psia lbf/in2": PSI,
        "ksi KSI kpsi": 1e3 * PSI,
        "Msi": 1e6 * PSI,
    },
    "barg": {"psig": PSI / 1e5, "kPag": 0.01},
    "m": {
        "in inch inches": INCH,
        "ft feet": 12 * INCH,
        "thou": INCH / 1e3,
        "uin µin microinch": INCH / 1e6,
        "um µm μm µ micron microns": 1e-6,
        "nm": 1e-9,
        "Å": 1e-10,
        "km Km": 1e3,
        "mi": 63360 * INCH,
    },
    "m3/s": {"cfm": (12 * INCH) ** 3 / 60, "L/min": 1e-3 / 60},
    "F": {"mF": 1e-3, "uF µF": 1e-6, "nF": 1e-9, "pF": 1e-12, "fF": 1e-15},
    "C": {"mC": 1e-3, "mAh": 3.6, "As": 1},
    "ohm": {
        "Ohm Ohms OHM Ω": 1,
        "mohm mOhm mΩ": 1e-3,
        "kohm KOhm kΩ": 1e3,
        "Mohm MOhm MΩ megohm": 1e6,
    },
    "V": {"mV": 1e-3, "kV KV": 1e3, "MV": 1e6},
    "W": {"mW": 1e-3, "kW KW": 1e3, "MW": 1e6, "hp": 550 * 12 * INCH * POUND_FORCE},
    "J": {"kWh": 3.6e6, "Ws": 1, "kcal": 4184},
    "Hz": {"kHz KHz khz": 1e3, "MHz Mhz MHZ": 1e6, "mHz": 1e-3, "GHz Ghz": 1e9},
    "rad/s": {"rpm RPM rev/min": math.pi / 30},
    "s": {"ms msec": 1e-3, "min mins": 60, "h hr hrs": 3600},
    "K": {"°C degC": 274.15, "°F degF": 460.67 / 1.8},
    "%": {"pct percent": 1, "ppm": 1e-4},
    "ton/min": {"tons/h": 1 / 60},
}
REFUSED = {
    "kg": "mt MT kt ton tons Tons TON cwt gr u T lbf kgf MG kiloton",
    "g": "mt MG",
    "N": "lb lbs kg t ton kn Nm Ns",
    "N*m": "nm NM ft-lb in-lb kg-m",
    "m3": "Nm3 gal gallons bbl",
    "L": "ML pt qt",
    "Pa": "psig barg kPag mpa mb Pas lb/in2 kg/cm2 PA",
    "psi": "psig",
    "m": "mil mils u MM Mm M NM",
    "deg": "mil",
    "M": "MM",
    "F": "MF PF mfd °F",
    "H": "MH",
    "A": "MA PA ma",
    "S": "MS PS",
    "T": "MT",
    "W": "PS PW mw dB",
    "J": "MBtu mBtu MBTU",
    "ohm": "Meg meg MOHM k K M",
    "K": "C F R",
    "°C": "C F",
    "s": "pa ma MS mS",
    "Hz": "rpm rps rad/s cps mhz",
    "dB": "dBm dBA dBi dBV %",
    "kB": "kb Mb",
    "W/(m K)": "W/mK",
}


@pytest.mark.parametrize("to", READ)
def test_a_unit_is_read_as_its_writer_meant(to):
    expected = {unit: factor for units, factor in READ[to].items() for unit in units.split()}
    found = {unit: convert(1.0, unit, to) for unit in expected}
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("to", REFUSED)
def test_a_unit_with_another_meaning_is_converted_in_neither_direction(to):
    pairs = [pair for unit in REFUSED[to].split() for pair in ((unit, to), (to, unit))]
    assert [pair for pair in pairs if convert(1.0, *pair) is not None] == []


@pytest.mark.parametrize("unit", ["mt", "ton", "mil", "psig"])
def test_an_ambiguous_unit_serves_where_nothing_is_converted(unit):
    assert is_known(unit)
    assert convert(3.0, unit, unit) == 3
