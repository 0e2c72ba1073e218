"""Fail if any of the package's files import each other in a circle, even in a function or under TYPE_CHECKING.

python tools/import_circles.py
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp


def find_circle(package: str) -> list[str]:
    """Return the modules of one circle, or none."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


if __name__ == "__main__":
    if circle := find_circle("lsoa_risk"):
        sys.exit(f"These import each other in a circle: {' <- '.join(circle)}")
