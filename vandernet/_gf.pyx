"""Packed arithmetic in F_q[x]/(f), on elements encoded as 64-bit integers."""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from ._base._words cimport (
    binary_mul, detect_cpu, from_digits, mulhi, pop_digit, radix, remainder, to_digits, u16,
    u32, u64,
)

CPU_PATH = ("portable", "avx2", "avx512")[detect_cpu()]


@cython.final
cdef class Ring:
    """F_q[x]/(x^m + low) with q = p^e; `base` is the tabulated F_q when e > 1.

    A product is a table look-up in a tabulated field, a carry-less multiplication
    for q = 2, an integer multiplication of packed digits for an odd prime q, and
    schoolbook multiplication over `base` otherwise.
    """

    def __cinit__(self, int p, int e, int m, u64 low, Ring base):
        cdef u64 largest
        self.p = p
        self.e = e
        self.m = m
        self.q = (<object>p) ** e
        self.top = (<object>self.q) ** m - 1
        self.prime = radix(p)
        self.radix = radix(self.q)
        self.base = base
        # No lane may overflow in a product and its reduction.
        largest = <u64>(2 * m - 1) * (p - 1) * (p - 1)
        self.lane = 8
        while self.lane < 64 and largest >> self.lane:
            self.lane *= 2
        self.words = (m * self.lane + 63) // 64
        self.set_modulus(low)

    def __dealloc__(self):
        free(self.log)
        free(self.exp)
        free(self.zech)

    cdef void set_modulus(self, u64 low) noexcept nogil:
        cdef u32 power[65]
        cdef u32 lead
        cdef u64 rest
        cdef int j, k
        if self.q == 2:
            self.low = rest = low << (64 - self.m)
            self.barrett = 0
            for k in range(63, -1, -1):
                self.barrett |= rest >> 63 << k
                rest = rest << 1 ^ (self.low & (0 - (rest >> 63)))
            return
        for k in range(self.m):
            power[k] = self.wrap[k] = self.digit_neg(<u32>pop_digit(self.radix, &low))
        if self.e == 1:
            for k in range(self.m - 1):
                self.pack(from_digits(self.radix, power, self.m), self.overflow[k])
                lead = power[self.m - 1]
                for j in range(self.m - 1, 0, -1):
                    power[j] = power[j - 1]
                power[0] = 0
                self.add_multiple(power, lead, self.wrap, self.m)

    def tabulate(self, u64 generator):
        """Switch a field of at most 2^16 elements to logarithm tables.

        log 0 is twice the group's order, and exp is 0 from there on, so that a
        product needs no test for zero. zech[k] is log(1 + g^k).
        """
        cdef u64 k, x = 1, n = self.top
        cdef u32* log = <u32*>calloc(n + 1, sizeof(u32))
        self.exp = <u16*>calloc(4 * n + 1, sizeof(u16))
        self.zech = <u32*>calloc(2 * n, sizeof(u32))
        if not (log and self.exp and self.zech):
            free(log)
            raise MemoryError
        log[0] = <u32>(2 * n)
        for k in range(n):
            self.exp[k] = self.exp[k + n] = <u16>x
            log[x] = <u32>k
            x = self.mul(x, generator)
        for k in range(n):
            self.zech[k] = self.zech[k + n] = log[self.add(1, self.exp[k])]
        self.log = log

    cdef u32 digit_neg(self, u32 a) noexcept nogil:
        if self.e > 1:
            return <u32>self.base.neg(a)
        return self.p - a if a else 0

    cdef u32 digit_inv(self, u32 a) noexcept nogil:
        cdef u32 result = 1, k = self.q - 2
        if self.e > 1:
            return self.base.exp[self.base.top - self.base.log[a]]
        while k:
            if k & 1:
                result = self.digit_fma(result, a, 0)
            a = self.digit_fma(a, a, 0)
            k >>= 1
        return result

    cdef u32 digit_fma(self, u32 a, u32 b, u32 c) noexcept nogil:
        """a b + c."""
        if self.e > 1:
            return <u32>self.base.add(self.base.exp[self.base.log[a] + self.base.log[b]], c)
        return remainder(self.prime, <u64>a * b + c)

    cdef void add_multiple(self, u32* y, u32 c, const u32* x, int n) noexcept nogil:
        """y += c x."""
        cdef int k
        if c:
            for k in range(n):
                y[k] = self.digit_fma(c, x[k], y[k])

    cdef u64 add(self, u64 a, u64 b) noexcept nogil:
        cdef u64 digit, total = 0, place = 1
        if self.p == 2 or not a or not b:
            return a ^ b
        if self.log:
            return self.exp[self.log[a] + self.zech[self.top + self.log[b] - self.log[a]]]
        while a or b:
            digit = pop_digit(self.prime, &a) + pop_digit(self.prime, &b)
            total += place * (digit - self.p if digit >= <u64>self.p else digit)
            place *= self.p
        return total

    cdef u64 neg(self, u64 a) noexcept nogil:
        cdef u64 digit, total = 0, place = 1
        if self.p == 2:
            return a
        if self.log:
            return self.exp[self.log[a] + self.top // 2]
        while a:
            digit = pop_digit(self.prime, &a)
            total += place * (self.p - digit if digit else 0)
            place *= self.p
        return total

    cdef u64 mul(self, u64 a, u64 b) noexcept nogil:
        if self.log:
            return self.exp[self.log[a] + self.log[b]]
        if self.q == 2:
            return binary_mul(a, b, self.low, self.barrett, 64 - self.m)
        return self.mul_packed(a, b) if self.e == 1 else self.mul_tower(a, b)

    cdef void pack(self, u64 a, u64* packed) noexcept nogil:
        cdef unsigned int bit = 0
        memset(packed, 0, self.words * sizeof(u64))
        while a:
            packed[bit >> 6] |= pop_digit(self.prime, &a) << (bit & 63)
            bit += self.lane

    cdef u64 mul_packed(self, u64 a, u64 b) noexcept nogil:
        """Kronecker substitution: lanes never carry, so words multiply as integers."""
        cdef u64 x[10]
        cdef u64 y[10]
        cdef u64 z[20]
        cdef u64 digit, result = 0, mask = (<u64>-1) >> (64 - self.lane)
        cdef int i, j, bit, words = self.words
        self.pack(a, x)
        self.pack(b, y)
        memset(z, 0, sizeof(z))
        for i in range(words):
            for j in range(words):
                z[i + j] += x[i] * y[j]
                z[i + j + 1] += mulhi(x[i], y[j])
        for i in range(self.m - 1):
            bit = (self.m + i) * self.lane
            digit = remainder(self.prime, z[bit >> 6] >> (bit & 63) & mask)
            for j in range(words):
                z[j] += digit * self.overflow[i][j]
        for i in range(self.m - 1, -1, -1):
            bit = i * self.lane
            result = result * self.p + remainder(self.prime, z[bit >> 6] >> (bit & 63) & mask)
        return result

    cdef u64 mul_tower(self, u64 a, u64 b) noexcept nogil:
        cdef u32 x[32]
        cdef u32 z[64]
        cdef int k, m = self.m
        to_digits(self.radix, a, x, m)
        memset(z, 0, sizeof(z))
        for k in range(m):
            self.add_multiple(z + k, <u32>pop_digit(self.radix, &b), x, m)
        for k in range(m - 2, -1, -1):
            self.add_multiple(z + k, z[m + k], self.wrap, m)
        return from_digits(self.radix, z, m)

    cdef u64 pow(self, u64 a, u64 k) noexcept nogil:
        cdef u64 result = 1
        while k:
            if k & 1:
                result = a if result == 1 else self.mul(result, a)
            k >>= 1
            if k:
                a = self.mul(a, a)
        return result

    cdef bint irreducible(self) noexcept nogil:
        """Rabin's test.

        Once x^(q^m) = x, the ring is a product of subfields of F_(q^m), so an element
        is coprime to the modulus exactly when its (q^m - 1)-th power is 1.
        """
        cdef u64 conjugate[65]
        cdef int k
        if self.m == 1:
            return True
        conjugate[0] = self.q
        for k in range(self.m):
            conjugate[k + 1] = self.pow(conjugate[k], self.q)
        if conjugate[self.m] != conjugate[0]:
            return False
        for k in range(1, self.m):
            if self.m % k == 0:
                if self.pow(self.add(conjugate[k], self.neg(self.q)), self.top) != 1:
                    return False
        return True

    def is_field(self):
        return self.irreducible()

    cdef void invert_all(self, const u64* a, u64* out, Py_ssize_t n) noexcept nogil:
        """Montgomery's trick: one inversion and three products an element."""
        cdef u64 running = 1
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = running
            running = self.mul(running, a[i])
        running = self.pow(running, self.top - 1)
        for i in range(n - 1, -1, -1):
            out[i] = self.mul(out[i], running)
            running = self.mul(running, a[i])

    def add_ints(self, u64 a, u64 b):
        return self.add(a, b)

    def neg_int(self, u64 a):
        return self.neg(a)

    def mul_ints(self, u64 a, u64 b):
        return self.mul(a, b)

    def pow_ints(self, u64 a, u64 k):
        return self.pow(a, k)

    def add_arrays(self, const u64[::1] a, const u64[::1] b, u64[::1] out):
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = self.add(a[i], b[i])

    def neg_array(self, const u64[::1] a, u64[::1] out):
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = self.neg(a[i])

    def mul_arrays(self, const u64[::1] a, const u64[::1] b, u64[::1] out):
        cdef Py_ssize_t i
        cdef const u32* log = self.log
        cdef const u16* exp = self.exp
        with nogil:
            if log:
                for i in range(out.shape[0]):
                    out[i] = exp[log[a[i]] + log[b[i]]]
            else:
                for i in range(out.shape[0]):
                    out[i] = self.mul(a[i], b[i])

    def pow_arrays(self, const u64[::1] a, const u64[::1] k, u64[::1] out):
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = self.pow(a[i], k[i])

    def inv_array(self, const u64[::1] a, u64[::1] out):
        """Invert nonzero elements of a field."""
        cdef Py_ssize_t i
        cdef const u32* log = self.log
        cdef const u16* exp = self.exp + self.top if log else NULL
        with nogil:
            if log:
                for i in range(out.shape[0]):
                    out[i] = (exp - log[a[i]])[0]
            elif out.shape[0]:
                self.invert_all(&a[0], &out[0], out.shape[0])

    def progressions(self, const u64[::1] first, const u64[::1] ratio, u64[:, ::1] out):
        """out[i, j] = first[i] ratio[i]^j."""
        cdef Py_ssize_t i, j
        with nogil:
            for i in range(out.shape[0]):
                out[i, 0] = first[i]
                for j in range(1, out.shape[1]):
                    out[i, j] = self.mul(out[i, j - 1], ratio[i])

    def laurent(self, const u64[::1] g, u64[:, ::1] out):
        """Hankel rows of g[i] / f: digit k of out[i, j] is the coefficient of x^-(j+k+1)."""
        cdef u32 series[128]
        cdef u32 digits[64]
        cdef u64 rest
        cdef Py_ssize_t i
        cdef int k, m = self.m
        cdef u64 x = self.q if m > 1 else 0
        with nogil:
            for i in range(g.shape[0]):
                rest = g[i]
                for k in range(2 * m - 1):
                    to_digits(self.radix, rest, digits, m)
                    series[k] = digits[m - 1]
                    rest = self.mul(rest, x)
                for k in range(m):
                    out[i, k] = from_digits(self.radix, series + k, m)


def next_irreducibles(Ring like, u64 first, u64 last):
    """The values low in [first, last] for which x^m + low is irreducible over like's F_q."""
    cdef Ring ring = Ring(like.p, like.e, like.m, 0, like.base)
    cdef u64 low = first
    found = []
    while True:
        if like.m == 1 or remainder(ring.radix, low):
            ring.set_modulus(low)
            if ring.irreducible():
                found.append(low)
        if low == last:
            return found
        low += 1
