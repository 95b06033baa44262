"""Runs in processes of their own, which start quickly as forks of a prepared one."""

import multiprocessing
import sys

NOTHING_NEW = 10

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["tideatlas.flows"])


def started(target, *arguments):
    process = _context.Process(target=target, args=arguments)
    process.start()
    return process


def exit_with_flow(site, scheduler):
    from tideatlas.flows import update_atlas

    sys.exit(0 if update_atlas(str(site), scheduler=scheduler).published else NOTHING_NEW)
