# The part of protobuf that the client and its generated stubs use, for the lint script alone.
# Debian 12's python3-typeshed lists types-protobuf but lacks its files.
