"""Snakemake puts two paths into shell commands without safe quoting. Both are taken out of them here."""

import os
import shlex
import sys


def keep_paths_out_of_commands(results: str) -> None:
    """Does nothing where the paths are plain. A job starts in the directory that Snakemake runs in."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])

    real = os.path.realpath(results)
    if shlex.quote(real) != real and real == os.getcwd():
        from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

        absolute = RemoteExecutor.tmpdir.fget
        RemoteExecutor.tmpdir = property(lambda executor: os.path.relpath(absolute(executor)))
