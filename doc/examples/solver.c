/* A box in C: the solution of  x u + v = 1,  u + y v = x,  modulo the prime of each line. */

#include <inttypes.h>
#include <stdio.h>

static uint64_t p;

static uint64_t sub(uint64_t a, uint64_t b) { return (a + (p - b)) % p; }
static uint64_t mul(uint64_t a, uint64_t b) { return (unsigned __int128)a * b % p; }

static uint64_t inverse(uint64_t a) {
    uint64_t result = 1;
    for (uint64_t e = p - 2; e; e /= 2, a = mul(a, a))
        if (e % 2) result = mul(result, a);
    return result;
}

int main(void) {
    uint64_t x, y;
    while (scanf("%" SCNu64 " %" SCNu64 " %" SCNu64, &p, &x, &y) == 3) {
        uint64_t scale = inverse(sub(mul(x, y), 1));
        if (scale)
            printf("%" PRIu64 " %" PRIu64 "\n", mul(sub(y, x), scale), mul(sub(mul(x, x), 1), scale));
        else
            puts("pole");
        fflush(stdout);
    }
    return 0;
}
