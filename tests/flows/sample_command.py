"""A command built like the real ones. It prints its server's URL, then waits for a line."""

import sys
from pathlib import Path

from flows.server import prefect_server
from tickvar.settings import Settings


def main(name):
    settings = Settings(warehouse=Path("tickvar.duckdb").absolute())
    with prefect_server(settings) as url:
        from prefect import flow, get_run_logger, task

        from flows.runner import finish, run_flow

        @task
        def square(number):
            if number < 0:
                raise ValueError("a negative number")
            return number**2

        @flow(flow_run_name=name)
        def sample():
            print(url, flush=True)
            sys.stdin.readline()
            total = sum(square.map(range(20)).result())
            square.submit(-1).wait()
            get_run_logger().info("the total is %d", total)
            return finish(total, "one task failed")

        print(run_flow(sample, settings))


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except KeyboardInterrupt:
        sys.exit(130)
