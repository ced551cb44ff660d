"""Running generated Python."""

import types


def load_module(name: str, source: str) -> types.ModuleType:
    """Import generated source without a file, and without a trace in sys.modules."""
    module = types.ModuleType(name)
    exec(compile(source, f"{name}.py", "exec"), module.__dict__)
    return module
