"""The radios of each node and the pool of channels: `import --radios` and `--channels`."""

from dataclasses import replace

from ...base.errors import counted
from ...network.elements import is_wireless
from ..account import Account, Topic
from ..options import ImportOptions
from .draft import Draft


def set_radios(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Set the keys that the user gave. A scenario file keeps its other ones, and each node its own radios."""
    if options.radios is None and options.channels is None:
        return
    before = draft.scenario
    scenario = replace(before, radios=options.radios or before.radios, channels=options.channels or before.channels)
    draft.scenario = scenario
    others = "each other node" if any(node.radios for node in scenario.nodes) else "each node"
    if options.radios:
        account.add(Topic.NETWORK, f"gave {others} {counted(options.radios, 'radio')}")
    elif scenario.radios is None:
        account.add(Topic.NETWORK, f"assumed 1 radio at {others} (--radios)")
    if options.channels:
        wireless = [link for link in scenario.links if is_wireless(link)]
        named = sum(link.channel is not None for link in wireless)
        sharing = counted(len(wireless) - named, "directed wireless link")
        line = f"gave {sharing} a pool of {counted(options.channels, 'channel')}"
        if named:
            line += f"; the {named:,} with a channel of their own keep it"
        account.add(Topic.NETWORK, line)
