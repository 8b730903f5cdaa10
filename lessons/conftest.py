"""Settings for running the lessons as tests. Students don't need this file."""

import os

# Whether a progress bar appears depends on the computer's speed.
os.environ["TQDM_DISABLE"] = "1"
# Other kernels are using the other cores.
os.environ["DMTOOLKIT_PRECOMPILE"] = "0"


def pytest_collectstart(collector):
    # Warnings hold paths, and the note about compiling comes only once.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
