class FileDescriptor: ...
class EnumDescriptor: ...

class FieldDescriptor:
    name: str

class OneofDescriptor:
    fields: list[FieldDescriptor]

class Descriptor:
    oneofs_by_name: dict[str, OneofDescriptor]
