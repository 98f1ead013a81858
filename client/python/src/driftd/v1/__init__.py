"""The messages of the protocol. The build generates these modules with protoc."""
