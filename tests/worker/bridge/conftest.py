import os
from contextlib import nullcontext

import pytest

from tests.support import opentcs_stand_in
from tests.support.opentcs import HOMES, Kernel, Talk


@pytest.fixture
def kernel():
    """A stand-in, or the kernel at PODWAVE_TEST_OPENTCS, whose plant model the tests replace."""
    url, key = os.environ.get("PODWAVE_TEST_OPENTCS"), os.environ.get("PODWAVE_TEST_OPENTCS_KEY", "open-sesame")
    with nullcontext(url) if url else opentcs_stand_in.serving(key) as address:
        yield Kernel(address, key)


@pytest.fixture
def talk(site, kernel, tmp_path):
    kernel.load_plant(robots=["robot1"])
    talk = Talk(site, kernel, tmp_path)
    for pod, place in HOMES.items():
        talk.report("pod.placed", pod=pod, place=place)
    return talk
