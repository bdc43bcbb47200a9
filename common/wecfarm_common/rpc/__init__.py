"""gRPC for every service: messages, status codes, the server and the client side."""
