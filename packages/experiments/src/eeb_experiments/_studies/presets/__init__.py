"""One study a module, named after it. Each has a ``STUDY``, and its docstring describes it."""
