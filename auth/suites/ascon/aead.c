#include "auth/suites/ascon/aead.h"

enum {
    BLOCK_BYTES = 16,
    BLOCK_ROUNDS = 8,
    PADDING = 0x01,
};

#define DOMAIN_SEPARATOR (UINT64_C(1) << 63)

static void permute(gen2_ascon *ascon, unsigned rounds)
{
    for (unsigned round = GEN2_ASCON_ROUNDS - rounds; round < GEN2_ASCON_ROUNDS; round++)
        GEN2_ASCON_ROUND(uint64_t, ascon->x, round);
    ascon->used = 0;
}

static uint8_t byte_of(const uint64_t *words, size_t index)
{
    return (uint8_t)(words[index / 8] >> 8 * (index % 8));
}

/* A full block is permuted only when a byte follows it, which spares those who want no MAC. */
static uint8_t next_byte(gen2_ascon *ascon)
{
    if (ascon->used == BLOCK_BYTES)
        permute(ascon, BLOCK_ROUNDS);
    return byte_of(ascon->x, ascon->used);
}

/* Adds a byte into the state, and returns the sum. */
static uint8_t absorb(gen2_ascon *ascon, uint8_t byte)
{
    uint8_t sum = next_byte(ascon) ^ byte;
    ascon->x[ascon->used / 8] ^= (uint64_t)byte << 8 * (ascon->used % 8);
    ascon->used++;
    return sum;
}

static void add_key(gen2_ascon *ascon, size_t first_word)
{
    ascon->x[first_word] ^= ascon->key[0];
    ascon->x[first_word + 1] ^= ascon->key[1];
}

void gen2_ascon_start(gen2_ascon *ascon, const uint8_t *key, const uint8_t *nonce,
                      const uint8_t *associated, size_t associated_size)
{
    ascon->x[0] = GEN2_ASCON_AEAD128_IV;
    for (size_t i = 0; i < 2; i++) {
        ascon->x[1 + i] = ascon->key[i] = gen2_ascon_load(key + 8 * i);
        ascon->x[3 + i] = gen2_ascon_load(nonce + 8 * i);
    }
    permute(ascon, GEN2_ASCON_ROUNDS);
    add_key(ascon, 3);
    if (associated_size) {
        for (size_t i = 0; i < associated_size; i++)
            absorb(ascon, associated[i]);
        absorb(ascon, PADDING);
        permute(ascon, BLOCK_ROUNDS);
    }
    ascon->x[4] ^= DOMAIN_SEPARATOR;
}

void gen2_ascon_encrypt(gen2_ascon *ascon, uint8_t *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        text[i] = absorb(ascon, text[i]);
}

void gen2_ascon_decrypt(gen2_ascon *ascon, uint8_t *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        text[i] ^= next_byte(ascon);
        absorb(ascon, text[i]);
    }
}

void gen2_ascon_finish(gen2_ascon *ascon, uint8_t mac[GEN2_ASCON_MAC_BYTES])
{
    absorb(ascon, PADDING);
    add_key(ascon, 2);
    permute(ascon, GEN2_ASCON_ROUNDS);
    add_key(ascon, 3);
    for (size_t i = 0; i < GEN2_ASCON_MAC_BYTES; i++)
        mac[i] = byte_of(ascon->x + 3, i);
}

bool gen2_ascon_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    volatile uint8_t difference = 0; /* or the compiler might leave the loop early */
    for (size_t i = 0; i < size; i++)
        difference |= a[i] ^ b[i];
    return difference == 0;
}
