import math

import pytest

from ltppm_ask_tell import Choice, Integer, Real, Study


def amplifier(r, stages, metal):
    loss = {"cu": 1.0, "al": 1.5}[metal]
    return {
        "power": loss * stages * 1e3 / r,
        "bandwidth": 1e6 / r / stages,
        "gain": stages * math.log(r),
    }


@pytest.fixture
def simulate():
    return amplifier


@pytest.fixture
def create(tmp_path):
    def create(**settings):
        return Study.create(
            tmp_path / "amp.ltppm",
            {"r": Real(10, 1e6, log=True), "stages": Integer(1, 4), "metal": Choice(["cu", "al"])},
            **{"minimize": "power", "maximize": "bandwidth", "constraints": "gain >= 20", "seed": 1}
            | settings,
        )

    return create
