#include "auth/suites/ascon/sieve.h"

#include "auth/suites/ascon/protocol.h"
#include <endian.h>
#include <string.h>

enum {
    /* One AVX2 register, or two of 128 bits. With more, those narrower ones spill to memory. */
    BATCH = 4,
};

typedef uint64_t lanes __attribute__((vector_size(BATCH * sizeof(uint64_t))));

/* Inlined into each caller, so that it is compiled for that caller's instructions. */
#define KERNEL static inline __attribute__((always_inline))

typedef struct heard {
    uint64_t r, t, proof;
} heard;

KERNEL uint64_t key_word(const gen2_key *key, size_t index)
{
    uint64_t word;
    memcpy(&word, key->bytes + index * sizeof word, sizeof word);
    return le64toh(word);
}

/* Returns a bit for each key of the batch that fits. */
KERNEL unsigned try_batch(const gen2_key *keys, heard run)
{
    lanes x[GEN2_ASCON_WORDS] = {0};
    x[0] += GEN2_ASCON_AEAD128_IV;
    for (size_t i = 0; i < 2; i++)
        x[1 + i] = (lanes){key_word(keys, i), key_word(keys + 1, i), key_word(keys + 2, i),
                           key_word(keys + 3, i)};
    x[3] += run.r;
    x[4] += run.t;
#pragma GCC unroll 12
    for (unsigned round = 0; round < GEN2_ASCON_ROUNDS; round++)
        GEN2_ASCON_ROUND(lanes, x, round);
    unsigned fits = 0;
    for (size_t i = 0; i < BATCH; i++)
        fits |= (unsigned)(x[0][i] == run.proof) << i;
    return fits;
}

KERNEL void sift(const gen2_key *keys, size_t count, const gen2_bits *challenge,
                 const gen2_bits *response, gen2_candidate_visitor *visit, void *context)
{
    if (response->length != GEN2_ASCON_RESPONSE_BITS)
        return;
    const heard run = {gen2_ascon_load(challenge->bytes + GEN2_ASCON_STEP_BYTES),
                       gen2_ascon_load(response->bytes),
                       gen2_ascon_load(response->bytes + GEN2_ASCON_RANDOM_BYTES)};
    gen2_key last_batch[BATCH] = {0};
    for (size_t first = 0; first < count; first += BATCH) {
        const gen2_key *batch = keys + first;
        if (count - first < BATCH)
            batch = memcpy(last_batch, batch, (count - first) * sizeof *batch);
        unsigned fits = try_batch(batch, run);
        for (size_t i = first; fits && i < count; i++, fits >>= 1)
            if (fits & 1U) {
                gen2_secret candidate = gen2_key_secret(keys[i].bytes);
                visit(context, &candidate);
            }
    }
}

void gen2_ascon_sieve_portable(const gen2_key *keys, size_t count, const gen2_bits *challenge,
                               const gen2_bits *response, gen2_candidate_visitor *visit,
                               void *context)
{
    sift(keys, count, challenge, response, visit, context);
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static void sift_avx2(const gen2_key *keys, size_t count,
                                                      const gen2_bits *challenge,
                                                      const gen2_bits *response,
                                                      gen2_candidate_visitor *visit, void *context)
{
    sift(keys, count, challenge, response, visit, context);
}
#endif

void gen2_ascon_sieve(const gen2_key *keys, size_t count, const gen2_bits *challenge,
                      const gen2_bits *response, gen2_candidate_visitor *visit, void *context)
{
    gen2_key_sieve *widest = gen2_ascon_sieve_portable;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        widest = sift_avx2;
#endif
    widest(keys, count, challenge, response, visit, context);
}
