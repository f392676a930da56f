"""Put together what runs one job's children, for as long as that job lasts."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

from commonwatt.batches.child import Runner, one_by_one
from commonwatt.batches.pool import Pool
from commonwatt.context import Context, Event

if TYPE_CHECKING:  # `commonwatt solve` starts faster without these
    from commonwatt.runtime.settings import Settings
    from commonwatt.runtime.store import Store


@contextmanager
def running_children(
    context: Context,
    *,
    processes: int,
    grace_seconds: float = 15,
    kept_in: tuple["Store", str] | None = None,
    broker: "Settings | None" = None,
    own_worker: str | None = None,
) -> Iterator[None]:
    """Gives the context its runner. `kept_in` is a store and a folder in it. A job with no children pays nothing."""

    def tell_waiting(message: str) -> None:
        if context.listener:
            context.listener(Event("warning", "queue", 0, message))

    with ExitStack() as stack:
        runner: Runner = one_by_one
        if processes > 1:
            runner = stack.enter_context(closing(Pool(processes, grace_seconds)))
        if broker:
            from commonwatt.runtime.broker_children import BrokerChildren

            runner = stack.enter_context(closing(BrokerChildren(broker, own_worker, runner, tell_waiting)))
        if kept_in:
            from commonwatt.runtime.kept_children import KeptChildren

            runner = KeptChildren(runner, *kept_in, warn=lambda message: context.log(message, "warning"))
            stack.callback(runner.flush)
        context.runner = runner
        yield
