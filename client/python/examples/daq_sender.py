#!/usr/bin/env python3
"""A DAQ in miniature: calibrates, sends one sample, and prints its ions."""

import argparse
import sys

import driftd
from pretend_instrument import Ion, acquire, add_daemon_options, calibrate, connect, describe

SAMPLE = [Ion(195.0877, 138.2), Ion(455.2904, 208.5), Ion(609.2807, 252.3)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_daemon_options(parser)
    connection = connect(parser.parse_args())

    calibrate(connection)
    with driftd.Sender(connection, describe(driftd.Sample(name="three drugs"))) as sender:
        acquire(sender, SAMPLE)

    with driftd.Control(connection) as control:
        run = control.wait_until_final(sender.run_id, timeout=60)
        if run.state == driftd.Run.STATE_FAILED:
            sys.exit(run.error)
        (results,) = control.results(run.id)
    print(f"{'m/z':>10} {'arrival_ms':>10} {'ccs_a2':>8}")
    for row in results.rows:
        ccs = f"{row.ccs_a2:8.2f}" if row.HasField("ccs_a2") else row.reason or results.reason
        print(f"{row.mz:10.4f} {row.arrival_ms:10.3f} {ccs}")


if __name__ == "__main__":
    try:
        main()
    except driftd.DriftdError as error:
        sys.exit(str(error))
