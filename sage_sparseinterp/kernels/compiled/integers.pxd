# Python's integers as bytes in two's complement, the lowest first, with no object in between.

cdef extern from *:
    """
    #if PY_VERSION_HEX >= 0x030D0000
    #define write_integer(x, to, size) PyLong_AsNativeBytes(x, to, size, Py_ASNATIVEBYTES_LITTLE_ENDIAN)
    #define read_integer(from, size) PyLong_FromNativeBytes(from, size, Py_ASNATIVEBYTES_LITTLE_ENDIAN)
    #else
    #define write_integer(x, to, size) _PyLong_AsByteArray((PyLongObject*)(x), to, size, 1, 1)
    #define read_integer(from, size) _PyLong_FromByteArray(from, size, 1, 1)
    #endif
    """
    Py_ssize_t write_integer(object integer, unsigned char* octets, Py_ssize_t size) except -1
    object read_integer(unsigned char* octets, Py_ssize_t size)
