from .._gf cimport Ring
from .._base._words cimport u64


cdef u64 owen_digits(Ring ring, u64 x, int digits, u64 key) noexcept nogil
cdef u64 interlace_digits(Ring ring, const u64* x, int factor, int digits) noexcept nogil
