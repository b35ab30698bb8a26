"""The command line. Exit status 0 is success, 2 a fault in the input, and 1 anything else."""

import atexit
import gc
import sys

from wavebreak.cli.commands import app
from wavebreak.cli.shared_options import printable
from wavebreak.errors import InputError, WavebreakError


def main() -> None:
    # Python would spend half a second on looking for garbage in a process that is ending.
    atexit.register(gc.freeze)
    try:
        app(prog_name="wavebreak")
    except WavebreakError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        mend = "Use fewer --workers. Or use fewer --people, with --overwrite."
        print(f"Error: the memory is used up.\n{mend}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
