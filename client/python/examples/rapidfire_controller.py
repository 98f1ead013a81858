#!/usr/bin/env python3
"""Injects a queue of wells, each after the last one's final CCS, and pauses if CCS drifts."""

import argparse
import sys

import driftd
from pretend_instrument import Ion, acquire, add_daemon_options, calibrate, connect, describe

DRIFT_STATUS = 3
STANDARD = Ion(609.2807, 252.3)
ANALYTE = Ion(455.2904, 208.5)
TARGETS = [
    driftd.Target(name="standard", mz=STANDARD.mz, internal_standard=True),
    driftd.Target(name="analyte", mz=ANALYTE.mz),
]


def inject(connection: driftd.Connection, well: str, slowdown: float) -> int:
    sample = driftd.Sample(name=well, campaign="example", plate="1", well=well)
    with driftd.Sender(connection, describe(sample, TARGETS)) as sender:
        acquire(sender, [STANDARD, ANALYTE], slowdown)
    return sender.run_id


def final_ccs(events: driftd.Subscriber, run_id: int) -> str:
    while True:
        event = events.receive(timeout=60)
        if event.run_id != run_id:
            continue
        if event.run.state == driftd.Run.STATE_FAILED:
            return f"failed: {event.run.error}"
        if event.ccs.revision > 0:
            rows = [row for row in event.ccs.rows if row.target.name and row.HasField("ccs_a2")]
            return ", ".join(f"{row.target.name} {row.ccs_a2:.2f}" for row in rows) or "no CCS"


def drift_alerts(control: driftd.Control) -> list[driftd.Alert]:
    return [a for a in control.alerts() if a.kind == "ccs_drift" and not a.acknowledged]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_daemon_options(parser)
    parser.add_argument("--wells", type=int, default=30, help="how many wells (30)")
    parser.add_argument("--fault-from", type=int, metavar="N", help="drift by 2%% from well N on")
    parser.add_argument(
        "--exit-on-drift", action="store_true", help=f"exit with {DRIFT_STATUS} instead of pausing"
    )
    options = parser.parse_args()
    connection = connect(options)

    calibrate(connection)
    with (
        driftd.Control(connection) as control,
        driftd.Subscriber(connection, topics=["run", "ccs", "alert"]) as events,
    ):
        for index in range(options.wells):
            well = f"{chr(ord('A') + index // 12 % 8)}{index % 12 + 1}"
            faulty = options.fault_from is not None and index + 1 >= options.fault_from
            run_id = inject(connection, well, slowdown=1.02 if faulty else 1.0)
            print(f"{well}: {final_ccs(events, run_id)}", flush=True)

            # The alerts that a result raises come before it, so none can be on its way.
            if alerts := drift_alerts(control):
                for alert in alerts:
                    print(f"alert {alert.id}: {alert.evidence}", flush=True)
                if options.exit_on_drift:
                    return DRIFT_STATUS
                print("paused until that is acknowledged; see driftctl alerts --help", flush=True)
                while drift_alerts(control):
                    events.receive()
                print("resumed", flush=True)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except driftd.DriftdError as error:
        sys.exit(str(error))
