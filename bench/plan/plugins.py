"""Users' own modules: importing them, and knowing when they have changed."""

import importlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

from ocogym.bench.plan.keys import digest, file_digest
from ocogym.support.errors import UserError


def import_plugin(reference: str, base: Path) -> tuple[ModuleType, list[str]]:
    """Import `path/to/file.py` or a module. Also returns the digests of the code that it rests on.

    That code is the module's and its neighbours'. It is sent to workers by value, since they may
    not have the files.
    """
    is_file = reference.endswith(".py")
    path = (base / reference).resolve()
    if is_file and not path.is_file():
        raise UserError(f"there is no file {base / reference}")
    folder = path.parent if is_file else base.resolve()
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        module = _run_file(path) if is_file else importlib.import_module(reference)
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"cannot import {reference}: {type(error).__name__}: {error}") from error
    finally:
        # It stays, though last, for imports that the module makes when it is called.
        sys.path[:] = [*(entry for entry in sys.path if entry != str(folder)), str(folder)]

    own = Path(module.__file__ or folder / "_").resolve()
    digests = {file_digest(own)} if own.is_file() else set()
    package = module.__name__.partition(".")[0]
    for name, loaded in list(sys.modules.items()):
        top, file = name.partition(".")[0], vars(loaded).get("__file__") if loaded else None
        if not isinstance(file, str) or not file.endswith(".py") or top in ("ocogym", "__main__"):
            continue
        beside = Path(file) == folder / f"{top}.py" or Path(file).is_relative_to(folder / top)
        if (beside or top == package) and Path(file).is_file():
            digests.add(file_digest(Path(file)))
        if beside or (is_file and loaded is module):
            cloudpickle.register_pickle_by_value(loaded)
    return module, sorted(digests)


@contextmanager
def blaming_users_code(is_theirs: bool) -> Iterator[None]:
    """Turn an error in a user's functions into one line that says where it arose."""
    try:
        yield
    except Exception as error:
        if isinstance(error, UserError) or not is_theirs:
            raise
        frames = traceback.extract_tb(error.__traceback__)
        libraries = (str(Path(__file__).parents[2]), sys.prefix, sys.base_prefix)
        frame = ([each for each in frames if not each.filename.startswith(libraries)] or frames)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        raise UserError(f"{place}: {type(error).__name__}: {error}") from error


def _run_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = f"ocogym_plugin_{digest([str(path), source])[:16]}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__, sys.modules[name] = str(path), module
        try:
            # Compiled from the source, as a cached .pyc misses an edit within the same second.
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
