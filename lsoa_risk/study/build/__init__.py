"""From a folder of the publishers' files to an areas table and a study file."""
