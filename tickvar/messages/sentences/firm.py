"""Notices about benchmarks and totals."""

SENTENCES = {
    "benchmark.not_loaded": (
        "The benchmark has no prices before {day}: load the daily bars of {symbols:names}."
    ),
    "benchmark.share": (
        "The benchmark {name} is a share, not an index. Check the market in its symbol."
    ),
    "part_failed": "It is made from {name}, which failed. {cause}",
    "provisional.part": "It is made from {name}, which waits for data. {cause}",
    "skipped.part": "It is made from {name}, which has no figure. {cause}",
    "skipped.member": "The positions of its member {name} begin after {day}, so it has no total.",
    "positions.member_value": (
        "The positions of its member {name} give no value in yuan. Set that member's `value`."
    ),
    "positions.members": (
        "The warnings about the positions of {portfolios:names} apply to this total too."
    ),
    "uncovered.members": "The total is partial, since the figures of {portfolios:names} are.",
}
