"""Publishers: the manifest of their files, downloads, and how to recognise and join them."""
