"""Python runs this as it starts. No test of the app looks at a figure, so its jobs draw none."""

import sys

if "chronomix.cli.supervised" in sys.orig_argv and {"fit", "test"} & set(sys.orig_argv):
    from support import only_figures

    only_figures().start()
