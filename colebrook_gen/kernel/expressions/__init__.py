"""One formula as statements; and our own log, exp and pow, which compilers can vectorise."""
