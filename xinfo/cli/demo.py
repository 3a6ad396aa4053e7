"""``xinfo demo``: the whole analysis, on simulated trials whose links are known."""

import click
import numpy as np
import pandas as pd

from xinfo import simulate
from xinfo.api.measures import transfer_entropy
from xinfo.cli import outputs
from xinfo.cli.options import WRITING

_ALPHA = 0.05


@click.command(params=[WRITING[name].for_click(name) for name in ("output", "report")])
def demo(**paths: str | None) -> None:
    """Find the known links in simulated EEG.

    \b
    Examples:
      xinfo demo
      xinfo demo -o te.nc --report te.html
    """
    writing = {name: path for name, path in paths.items() if path is not None}
    outputs.check_destinations(writing, [])
    data = simulate.evoked_trials()
    trials, channels, samples = (data.sizes[dim] for dim in ("trial", "channel", "time"))
    click.echo(
        f"Simulated {trials} trials of {samples} samples on {channels} EEG channels, with an alpha "
        f"rhythm,\nan evoked response and {int(data['true_link'].sum())} directed links. "
        "Analysing them with\n\n"
        '    data.infodyn.transfer_entropy(history=2, window=slice(0, 0.5), test="trials",\n'
        '                                  surrogates=199, correction="max")\n'
    )
    result = transfer_entropy(
        data, history=2, window=slice(0, 0.5), test="trials", surrogates=199, correction="max"
    )
    cells = result.assign(true=data["true_link"]).to_dataframe().reset_index()
    cells = cells[cells["source"] != cells["target"]]
    true, found = cells["true"], cells["pvalue_corrected"] <= _ALPHA
    table = pd.DataFrame(
        {
            "link": cells["source"] + " -> " + cells["target"],
            "true": np.where(true, "yes", "no"),
            "found": np.where(found, "yes", "no"),
            "bits": cells["value"],
            "corrected p": cells["pvalue_corrected"],
        }
    )
    click.echo(outputs.as_text(table[true | found]))
    click.echo(
        f"\nFound {(true & found).sum()} of {true.sum()} true links, and {(found & ~true).sum()} "
        f"false ones among the other {(~true).sum()} pairs."
    )
    if "output" in writing:
        outputs.save(result, writing["output"])
    if "report" in writing:
        outputs.report(result, writing["report"])
    for path in writing.values():
        click.echo(f"Wrote {path}")
    click.echo("On your own data: xinfo check FILE, then xinfo transfer-entropy FILE -o te.nc")
