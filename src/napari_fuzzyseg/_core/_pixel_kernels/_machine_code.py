"""A pixel kernel's machine code: made once, kept in a file, and loaded without Numba.

Numba's own cache needs all of Numba, and SciPy's linear algebra too. Importing them takes longer
than all the rest of a small prediction.
"""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from .._atomic import replacing

SUFFIX = ".kernel"
_ENTRY = "fuzzyseg_kernel"
_DIGEST_BYTES = hashlib.sha256().digest_size
_engines: list[llvm.ExecutionEngine] = []  # They own the loaded code.


def address_of(function: Callable[..., None], translate: Callable[[], tuple[str, str]]) -> int:
    """Of the function's code. `translate` gives its module and name, where none is kept yet."""
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__}.{_fingerprint(source)}{SUFFIX}"
    paths = (folder / name for folder in _folders(source))
    code = next(filter(None, map(_read, paths)), None)
    if code is None:
        code = _assemble(*translate())
        any(_write(folder / name, code) for folder in _folders(source))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(_ENTRY))


def assembly(text: str, name: str) -> str:
    """The same code, to be read."""
    return str(_machine().emit_assembly(_module(text, name)))


def _assemble(text: str, name: str) -> bytes:
    return bytes(_machine().emit_object(_module(text, name)))


def _module(text: str, name: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    for function in module.functions:
        if function.name == name:
            function.name = _ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    # With the kernel private to its caller, LLVM sees that it never fails, and drops the reporting.
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(_machine(), llvm.create_pipeline_tuning_options()))
    # A later process would abort at a call into Numba's runtime, which it has not loaded.
    needed = (f.name for f in (*module.functions, *module.global_variables) if f.is_declaration)
    if foreign := [name for name in needed if not name.startswith("llvm.")]:
        raise TypeError(f"A pixel kernel may neither allocate nor raise, but needs {foreign}.")
    return module


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with contextlib.suppress(RuntimeError):  # Not every system lists them.
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> llvm.TargetMachine:
    """As Numba sets up its own."""
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)


@cache
def _fingerprint(source: Path) -> str:
    """Of all that the code depends on. Nodes of a cluster share files but not processors."""
    digest = hashlib.sha256(repr((_processor(), llvmlite.__version__)).encode())
    for path in source, *sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


def _folders(source: Path) -> Iterator[Path]:
    """Where Numba would keep it, too."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "fuzzyseg")
        return
    yield source.parent / "__pycache__"
    import platformdirs

    yield platformdirs.user_cache_path("napari-fuzzyseg", appauthor=False) / "kernels"


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
    except (OSError, ValueError):  # Without a place for it, each process compiles its own.
        return False
    return True
