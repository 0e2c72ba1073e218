"""Multi-population mortality models: declaration, fitter, gravity model, projection."""
