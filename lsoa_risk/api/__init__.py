"""The public functions and their results. Each packs its arguments and calls down."""
