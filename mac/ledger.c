#include "mac/ledger.h"

#include "phy/error.h"
#include "phy/random.h"
#include <stdlib.h>
#include <unistd.h>

#define SLOTS (1U << 18)

struct gen2_ledger {
    size_t count;
    gen2_ledger_entry overflow;
    gen2_ledger_entry entries[SLOTS];
};

gen2_ledger *gen2_ledger_create(gen2_error *error)
{
    gen2_ledger *ledger = gen2_allocate(1, sizeof *ledger, error);
    /* Touched here, so that the sample path takes no page faults. */
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; ledger && i < sizeof *ledger; i += page)
        ((volatile char *)ledger)[i] = 0;
    return ledger;
}

void gen2_ledger_destroy(gen2_ledger *ledger)
{
    free(ledger);
}

static uint64_t fingerprint_of(const gen2_bits *epc)
{
    gen2_random mixer = {epc->length};
    for (size_t i = 0; i < epc->length; i += 32)
        mixer.state = gen2_random_next(&mixer) ^ gen2_bits_get(epc, i, 32);
    return gen2_random_next(&mixer) | 1ULL << 63; /* 0 marks a free entry */
}

gen2_ledger_entry *gen2_ledger_find(gen2_ledger *ledger, const gen2_bits *epc)
{
    uint64_t fingerprint = fingerprint_of(epc);
    for (uint64_t slot = fingerprint;; slot++) {
        gen2_ledger_entry *entry = &ledger->entries[slot % SLOTS];
        if (entry->fingerprint == fingerprint)
            return entry;
        if (entry->fingerprint)
            continue;
        if (ledger->count == GEN2_LEDGER_CAPACITY)
            return &ledger->overflow;
        ledger->count++;
        entry->fingerprint = fingerprint;
        return entry;
    }
}
