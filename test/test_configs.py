from pathlib import Path

import pytest

from fastcal_ros.documents.parameter_files import load_parameters
from fastcal_ros.parameters import Config

CONFIGS = sorted((Path(__file__).parent.parent / "config").glob("*.yaml"))


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.name)
def test_an_example_loads_with_no_warning_also_with_its_guess_uncommented(path, tmp_path):
    filled = tmp_path / path.name
    filled.write_text(path.read_text().replace("# initial_guess", "initial_guess"))
    for file in (path, filled):
        parameters = load_parameters([file])
        config = Config.from_parameters(parameters.values)
        assert not parameters.notices
        assert bool(config.sensors[1].initial_guess) == (file == filled)
