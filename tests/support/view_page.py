"""Recordings for gen2 view, and the data in its pages."""
import json
import shutil
from pathlib import Path

import numpy as np


def data_of(page):
    return json.loads(page.read_text().split('id="data">')[1].split("</script>")[0])


def write_sigmf(name, samples, rate, captures=(), **texts):
    np.asarray(samples, np.complex64).tofile(f"{name}.sigmf-data")
    fields = {"datatype": "cf32_le", "version": "1.0.0", "sample_rate": rate, **texts}
    meta = {"global": {f"core:{key}": value for key, value in fields.items()},
            "captures": list(captures), "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(meta))
    return name


def repeat_recording(source, name, size):
    """Repeats a SigMF recording until it has at least this many bytes."""
    shutil.copy(f"{source}.sigmf-meta", f"{name}.sigmf-meta")
    samples = Path(f"{source}.sigmf-data").read_bytes()
    with open(f"{name}.sigmf-data", "wb") as out:
        while out.tell() < size:
            out.write(samples)
    return name
