"""Read every file of a folder under caps on memory and CPU time, and print what came of each."""

import json
import resource
import sys
import warnings
from pathlib import Path

import networkx  # noqa: F401
import pandas  # noqa: F401
import psutil

from betac.networks import NetworkError, read, read_degrees

folder, megabytes, seconds = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
warnings.simplefilter("ignore")
memory = psutil.Process().memory_info().vms + megabytes * 2**20
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
outcomes = {}
for path in sorted(folder.iterdir()):
    print(path.name, file=sys.stderr, flush=True)
    spent = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_CPU, (spent + seconds + 1, resource.RLIM_INFINITY))
    try:
        found = read_degrees(path) if path.suffix == ".degrees" else read(contact=path)
        outcomes[path.name] = f"read {len(found.degree('contact'))} nodes"
    except NetworkError as error:
        outcomes[path.name] = str(error)[:1000]
print(json.dumps(outcomes))
