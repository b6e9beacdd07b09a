"""The tag core and the paper's suite need no heap, floats or operating system."""
import re
import shutil

import pytest
from firmware import COMPILER, Firmware

INTEGER_HELPERS = r"__aeabi_(u?idiv(mod)?|llsl|llsr|lmul)|__gnu_thumb1_case_\w+"


@pytest.mark.skipif(not shutil.which(COMPILER), reason=f"{COMPILER} is not installed")
def test_links_for_cortex_m0_and_fits_a_small_part(tmp_path, capsys):
    tag = Firmware(tmp_path, user_words=32)
    with capsys.disabled():
        print(f"\nCortex-M0, bytes: flash {tag.flash}, static RAM {tag.ram}, stack {tag.stack}")
    foreign = {name for name in tag.imports if not re.fullmatch(INTEGER_HELPERS, name)}
    assert foreign == {"chip", "stored_memory"}
    assert tag.flash <= 16 * 1024
    assert tag.ram + tag.stack <= 8 * 1024
