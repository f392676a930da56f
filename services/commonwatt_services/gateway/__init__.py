"""The HTTP gateway, for callers without AMQP. It holds no state of its own."""
