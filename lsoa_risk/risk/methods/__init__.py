"""The ways to estimate F1 and F2. `registry.METHODS` lists them, and `method.Method` says what each provides."""
