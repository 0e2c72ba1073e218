"""Shapes as the geography portal packs them."""

import tempfile
import zipfile
from pathlib import Path


def zip_shapefile(shapes, path, name="shapes", without=()):
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path, "w") as archive:
        shapes.to_file(Path(folder, "shapes.shp"))
        for part in Path(folder).iterdir():
            if part.suffix not in without:
                archive.write(part, name + part.suffix)
        archive.writestr(f"{name}.shp.xml", "<metadata/>")
