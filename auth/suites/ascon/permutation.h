/* The Ascon permutation (NIST SP 800-232, section 3). Freestanding.
 *
 * It has no table and no branch, so its time does not depend on the data. The round is a macro
 * because its five words may be uint64_t, or vectors that hold one word each of several states. */
#ifndef GEN2_AUTH_SUITES_ASCON_PERMUTATION_H
#define GEN2_AUTH_SUITES_ASCON_PERMUTATION_H

#include <gen2/base.h>

#define GEN2_ASCON_AEAD128_IV UINT64_C(0x00001000808C0001)

enum {
    GEN2_ASCON_WORDS = 5,
    GEN2_ASCON_ROUNDS = 12, /* a shorter permutation is the last rounds of these */
};

#define GEN2_ASCON_ROTATED(word, by) ((word) >> (by) | (word) << (64 - (by)))
#define GEN2_ASCON_DIFFUSED(word, a, b)                                                            \
    ((word) ^ GEN2_ASCON_ROTATED(word, a) ^ GEN2_ASCON_ROTATED(word, b))

/* Adds the round's constant (3.2), substitutes (3.3) and diffuses (3.4). */
#define GEN2_ASCON_ROUND(type, x, round)                                                           \
    do {                                                                                           \
        const type a0 = (x)[0] ^ (x)[4];                                                           \
        const type a1 = (x)[1];                                                                    \
        const type a2 = (x)[2] ^ (x)[1] ^ (uint64_t)(0xF0 - 0x0F * (round));                       \
        const type a3 = (x)[3];                                                                    \
        const type a4 = (x)[4] ^ (x)[3];                                                           \
        const type b0 = a0 ^ (~a1 & a2);                                                           \
        const type b1 = a1 ^ (~a2 & a3);                                                           \
        const type b2 = a2 ^ (~a3 & a4);                                                           \
        const type b3 = a3 ^ (~a4 & a0);                                                           \
        const type b4 = a4 ^ (~a0 & a1);                                                           \
        (x)[0] = GEN2_ASCON_DIFFUSED(b0 ^ b4, 19, 28);                                             \
        (x)[1] = GEN2_ASCON_DIFFUSED(b1 ^ b0, 61, 39);                                             \
        (x)[2] = GEN2_ASCON_DIFFUSED(~b2, 1, 6);                                                   \
        (x)[3] = GEN2_ASCON_DIFFUSED(b3 ^ b2, 10, 17);                                             \
        (x)[4] = GEN2_ASCON_DIFFUSED(b4, 7, 41);                                                   \
    } while (0)

/* Bytes fill a word from its low end. */
static inline uint64_t gen2_ascon_load(const uint8_t *bytes)
{
    uint64_t word = 0;
    for (size_t i = sizeof word; i--;)
        word = word << 8 | bytes[i];
    return word;
}

#endif
