"""What the core asks of this host."""

from typing import Any

from efteam_ext import Tree
from efteam_ext.hosts import FileFormat, ReadOptions, Strategy
from efteam_nodelist._reader import read_node_list
from efteam_nodelist._writer import write_node_list


def file_formats() -> list[FileFormat]:
    """Node lists, which are also often kept as ``.txt``."""
    start = r"(?i)(?:\s*+#.*+)*+\s*+(?:node\s++/|infoset\s++\S++\s++nodes\b)"
    return [FileFormat(".game", start, "a node list with node /", read_node_list, write_node_list)]


def read_game(game: Any, options: ReadOptions) -> Tree | None:
    """This host has files, not objects."""
    return None


def game_names() -> list[str]:
    """Nor has it names."""
    return []


def read_strategy(tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
    """Strategies come as efteam's JSON, by the file's own set names."""
    return None
