"""One run of Storm on a Galileo file, with all its reductions. Usage: python storm_tree.py FILE PROPERTY"""

import json
import sys

import stormpy
from stormpy import dft

path, query = sys.argv[1:]
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(path))
environment = dft.DftEnvironment()
environment.analysis_environment.use_modularisation = query.startswith("P")  # it does not apply to a mean time
(value,) = dft.analyze_dft(tree, stormpy.parse_properties(query), environment=environment)
print("\n" + json.dumps({"value": value}))
