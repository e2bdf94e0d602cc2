"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .changes import Changes as Changes
from .errors import InputError as InputError
from .errors import LambdaStarError as LambdaStarError
from .errors import LimitError as LimitError
from .errors import ScheduleError as ScheduleError
from .errors import TimeLimitError as TimeLimitError
from .errors import WorkerError as WorkerError
from .examples import example as example
from .examples import example_names as example_names
from .formats.reader import from_dict as from_dict
from .formats.reader import parse_scenario as parse_scenario
from .formats.reader import read_scenario as read_scenario
from .formats.state_reader import read_state as read_state
from .formats.writer import format_scenario as format_scenario
from .formats.writer import write_scenario as write_scenario
from .importers.graphs import from_networkx as from_networkx
from .importers.importer import Imported as Imported
from .importers.importer import import_network as import_network
from .interference.model import Interference as Interference
from .interference.sinr import Sinr as Sinr
from .model import Flow as Flow
from .model import Link as Link
from .model import Node as Node
from .model import Scenario as Scenario
from .state import State as State

html_writers: list[object]
