"""`censkit lab`."""

import os
import sys
from importlib import metadata, resources
from pathlib import Path

import click

import censkit_core as ck

START = "00-start.ipynb"


def copy_notebooks(folder: Path) -> None:
    """From the `notebooks` folder of each plugin's package. A file that exists is left alone."""
    sound = {plugin.name for plugin in ck.installed().plugins if not plugin.errors}
    folder.mkdir(parents=True, exist_ok=True)
    for point in metadata.entry_points(group="censkit"):
        if point.name not in sound or not hasattr(sys.modules.get(point.module), "__path__"):
            continue
        shelf = resources.files(point.module) / "notebooks"
        for notebook in shelf.iterdir() if shelf.is_dir() else ():
            if notebook.name.endswith(".ipynb") and not (folder / notebook.name).exists():
                (folder / notebook.name).write_bytes(notebook.read_bytes())


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, metavar="[FOLDER] [JUPYTER OPTIONS]", type=click.UNPROCESSED)
def lab(arguments: tuple[str, ...]) -> None:
    """Open JupyterLab on the start notebook, in FOLDER or in ./notebooks.

    The plugins' notebooks are copied there, unless files of their names exist.
    """
    named = bool(arguments) and not arguments[0].startswith("-")
    folder = Path(arguments[0] if named else "notebooks").resolve()
    try:
        copy_notebooks(folder)
    except OSError as error:
        raise ck.CenskitError(f"Cannot copy the notebooks to {folder}: {error.strerror}.") from None
    from jupyterlab.labapp import LabApp

    os.chdir(folder)
    LabApp.launch_instance(  # type: ignore[no-untyped-call]
        argv=["--ip=127.0.0.1", f"--LabApp.default_url=/lab/tree/{START}", *arguments[named:]]
    )
