"""Our contiguity and nearest neighbours beside libpysal's: are they as right, and as fast?

    python benchmarks/against_libpysal.py [MAP ...]

Without arguments, the bundled maps are used. Times are CPU seconds, the best of three.
"""

import argparse
import importlib
import time
import warnings
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
from common import hardware
from shapely import box

import dmtoolkit as dm
from dmtoolkit.areas import contiguity, proximity, shapes
from dmtoolkit.areas.bundled import folder

NEAREST = 4
CELLS = [box(x, y, x + 1, y + 1) for x in range(5) for y in range(5)]
AWKWARD = {
    "T-junction": [box(0, 0, 3, 1), box(1, 1, 2, 2)],
    "slight overlap": [box(0, 0, 1.01, 1), box(1, 0, 2, 1)],
}


def timed(function):
    start = time.process_time()
    result = function()
    return result, time.process_time() - start


def pairs(result):
    """The links of our matrix or of their graph, as pairs of positions, made mutual."""
    matrix = getattr(result, "sparse", result)
    return {(min(i, j), max(i, j)) for i, j in zip(*matrix.nonzero(), strict=True)}


def contests(graph, polygons):
    """For each task, our way and libpysal's ways."""
    touching = partial(graph.build_contiguity, polygons)
    centres = polygons.centroid
    return {
        "queen": {
            "ours": partial(contiguity.touching, polygons, "queen"),
            "vertices": partial(touching, rook=False),
            "strict": partial(touching, rook=False, strict=True),
            "fuzzy": partial(graph.build_fuzzy_contiguity, polygons),
        },
        "rook": {
            "ours": partial(contiguity.touching, polygons, "rook"),
            "vertices": partial(touching, rook=True),
            "strict": partial(touching, rook=True, strict=True),
        },
        "nearest": {
            "ours": partial(proximity.nearest_centres, centres.get_coordinates().values, NEAREST),
            "knn": partial(graph.build_knn, centres, NEAREST, coplanar="clique"),
        },
    }


def compare(graph, name, polygons, tasks=("queen", "rook", "nearest")):
    print(f"\n{name}, {len(polygons):,} areas")
    for task in tasks:
        ours = None
        for way, build in contests(graph, polygons)[task].items():
            runs = [timed(build) for _ in range(3)]
            found, seconds = pairs(runs[0][0]), min(run[1] for run in runs)
            ours = found if ours is None else ours
            print(
                f"  {task:8}{way:9}{seconds:7.3f} s {len(found):7,} links, "
                f"{len(ours - found)} missed, {len(found - ours)} extra"
            )


def compare_ties(graph):
    """On a grid many distances tie. The links should not depend on the order of the rows."""
    order = np.random.default_rng(0).permutation(len(CELLS))
    plain, shuffled = (geopandas.GeoSeries(cells) for cells in (CELLS, np.array(CELLS)[order]))
    print("\nNearest neighbours on a 5 × 5 grid, before and after shuffling the rows")
    for way, build in contests(graph, plain)["nearest"].items():
        again = pairs(contests(graph, shuffled)["nearest"][way]())
        changed = pairs(build()) ^ {tuple(sorted(order[list(pair)])) for pair in again}
        print(f"  {way:9}{len(changed)} links change")


def compare_coincident(graph):
    points = geopandas.GeoSeries.from_xy([0, 0, 1, 3, 7, 12], [0] * 6)
    print("\nNearest neighbour, with two areas at one point")
    ours = proximity.nearest_centres(points.get_coordinates().to_numpy(), 1)
    print(f"  ours     {len(pairs(ours))} links")
    for way in ("raise", "clique"):
        try:
            print(f"  {way:9}{len(pairs(graph.build_knn(points, 1, coplanar=way)))} links")
        except ValueError as error:
            print(f"  {way:9}{type(error).__name__}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("maps", nargs="*", type=Path)
    bundled = [folder("data") / name / "map.gpkg" for name in dm.datasets.names_without_periods()]
    maps = parser.parse_args().maps or bundled
    warnings.simplefilter("ignore")
    importlib.import_module("scipy.spatial")
    module, seconds = timed(partial(importlib.import_module, "libpysal.graph"))
    print(f"{hardware()}\nImporting libpysal, after dmtoolkit and geopandas: {seconds:.2f} s")
    for path in maps:
        polygons = shapes.on_a_plane(geopandas.read_file(path).geometry).make_valid()
        compare(module.Graph, path.parent.name, shapes.repaired(polygons))
    for name, polygons in AWKWARD.items():
        compare(module.Graph, name, geopandas.GeoSeries(polygons), ("queen", "rook"))
    compare_ties(module.Graph)
    compare_coincident(module.Graph)


if __name__ == "__main__":
    main()
