"""A check of a classic NetCDF file's header, which follows Unidata's format specification.

The library believes the counts in a header. One damaged count makes it fill gigabytes of memory.
"""

import io
from typing import BinaryIO

from wecfarm_common.errors import InputError

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_LONGEST_LIST = 100_000
_DAMAGED = "is a NetCDF file whose header is damaged or cut short. Download it again."


def check_classic_header(file: BinaryIO) -> None:
    """Everything that the header counts must lie inside the file. Other formats pass."""
    file.seek(0)
    if not (signature := file.read(4)).startswith(b"CDF"):
        return
    header = _Header(file, count_bytes=8 if signature[3] == 5 else 4)
    header.count()  # of records
    for _ in header.entries():  # dimensions
        header.skip(header.count())
        header.count()
    header.skip_attributes()
    for _ in header.entries():  # variables
        header.skip(header.count())
        header.skip(header.count() * header.count_bytes)
        header.skip_attributes()
        header.type_bytes()
        header.skip(header.count_bytes + (4 if signature[3] == 1 else 8))  # its size and offset


class _Header:
    def __init__(self, file: BinaryIO, count_bytes: int) -> None:
        self._file, self.count_bytes = file, count_bytes
        self._size = file.seek(0, io.SEEK_END)
        file.seek(4)

    def count(self) -> int:
        return self._integer(self.count_bytes)

    def type_bytes(self) -> int:
        if (size := _TYPE_BYTES.get(self._integer(4))) is None:
            raise InputError(_DAMAGED)
        return size

    def entries(self) -> range:
        self.skip(4)  # the tag that says which list this is
        if (count := self.count()) > _LONGEST_LIST:
            raise InputError(_DAMAGED)
        return range(count)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())
            self.skip(self.type_bytes() * self.count())

    def skip(self, length: int) -> None:
        """Names and values are padded to a multiple of four bytes."""
        end = self._file.tell() + length + -length % 4
        if end > self._size:
            raise InputError(_DAMAGED)
        self._file.seek(end)

    def _integer(self, length: int) -> int:
        if len(content := self._file.read(length)) < length:
            raise InputError(_DAMAGED)
        return int.from_bytes(content)
