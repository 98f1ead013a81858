#!/usr/bin/env python3
"""Steps the field, and stays at each only until the daemon says that the targets have enough."""

import argparse
import itertools
import sys

import driftd
from pretend_instrument import Ion, add_daemon_options, connect, describe, send_frame

FIELDS = [11.0, 12.5, 14.5, 16.5, 18.5]
SAMPLE = {"caffeine": Ion(195.0877, 138.2, 3000), "reserpine": Ion(609.2807, 252.3, 150)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_daemon_options(parser)
    parser.add_argument("--goal-ccs-percent", type=float, default=0.3, metavar="P")
    options = parser.parse_args()
    connection = connect(options)

    targets = [driftd.Target(name=name, mz=ion.mz) for name, ion in SAMPLE.items()]
    begin = describe(driftd.Sample(name="two drugs"), targets)
    begin.goal_ccs_percent = options.goal_ccs_percent
    begin.planned_fields.extend(FIELDS)

    with driftd.Control(connection) as control:
        readiness = control.ready(begin)
        if not readiness.ready:
            sys.exit("not ready: " + "; ".join(readiness.reasons))
        numbers = itertools.count(1)
        with driftd.Sender(connection, begin) as sender:
            for step, field in enumerate(FIELDS, 1):
                for dwell_s in itertools.count(1):
                    number = next(numbers)
                    send_frame(sender, number, SAMPLE.values(), field=field, step=step)
                    sender.flush()
                    # A real instrument would acquire meanwhile, and look at the latest goal.
                    if control.wait_for_goal(sender.run_id, number, timeout=60).field_enough:
                        print(f"{field} V/cm: {dwell_s} s")
                        break
        control.wait_until_final(sender.run_id, timeout=60)
        for results in control.results(sender.run_id, targets_only=True):
            for row in results.rows:
                ccs = f"{row.ccs_a2:.2f}" if row.HasField("ccs_a2") else row.reason
                print(f"{row.target.name}: {ccs or results.reason}")


if __name__ == "__main__":
    try:
        main()
    except driftd.DriftdError as error:
        sys.exit(str(error))
