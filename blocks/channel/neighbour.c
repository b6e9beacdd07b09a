#include "blocks/channel/neighbour.h"

#include "mac/codec/command.h"
#include "phy/backscatter.h"
#include "phy/timing.h"
#include "phy/transmit/pie_modulator.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

enum {
    ROUND_Q = 4,
    RN16_BITS = 16,
    EPC_REPLY_BITS = 128,
    T2_TPRI = 8,
};

/* The shares of slots with one reply and with none, when there are as many slots as tags. */
#define SINGLE_SLOTS (1 / M_E)
#define EMPTY_SLOTS (1 / M_E)

struct gen2_neighbour {
    gen2_link link;
    gen2_pie_modulator *modulator;
    gen2_random random;
    uint64_t rendered;
    double next_command; /* in samples */
    unsigned slot;
    bool owes_ack;
};

/* Keeps the carrier on for a reply of this many bits, or for an empty slot. */
static void send(gen2_neighbour *self, const gen2_command *command, size_t reply_bits)
{
    const gen2_link *link = &self->link;
    gen2_bits bits;
    gen2_command_encode(command, &bits);
    gen2_pie_modulator_begin(self->modulator, self->next_command,
                             command->type == GEN2_FRAME_QUERY);
    for (size_t i = 0; i < bits.length; i++)
        gen2_pie_modulator_put(self->modulator, gen2_bits_get(&bits, i, 1));

    size_t chips = reply_bits ? gen2_reply_chips(link->coding, link->trext, reply_bits) : 0;
    double rtcal_s = gen2_link_rtcal(link);
    double wait_s =
        gen2_t1_nominal(rtcal_s, link->blf_hz) + ((double)chips / 2 + T2_TPRI) / link->blf_hz;
    self->next_command =
        gen2_pie_modulator_end(self->modulator) + fmax(wait_s, 2 * rtcal_s) * link->rate_hz;
}

static void send_next(gen2_neighbour *self)
{
    if (self->owes_ack) {
        uint16_t rn16 = (uint16_t)gen2_random_next(&self->random);
        send(self, &(gen2_command){.type = GEN2_FRAME_ACK, .handle = rn16}, EPC_REPLY_BITS);
        self->owes_ack = false;
        return;
    }
    bool opens_round = self->slot++ % (1U << ROUND_Q) == 0;
    gen2_command command = {.type = opens_round ? GEN2_FRAME_QUERY : GEN2_FRAME_QUERY_REP,
                            .dr = self->link.divide_ratio == GEN2_DR_64_3,
                            .m = (uint32_t)log2(self->link.coding),
                            .trext = self->link.trext,
                            .q = ROUND_Q};
    double outcome = gen2_random_uniform(&self->random, 0, 1);
    self->owes_ack = outcome < SINGLE_SLOTS;
    send(self, &command, outcome > 1 - EMPTY_SLOTS ? 0 : RN16_BITS);
}

void gen2_neighbour_render(gen2_neighbour *neighbour, gen2_sample *samples, size_t count)
{
    double lead = gen2_pie_modulator_lead(neighbour->modulator);
    for (gen2_sample *end = samples + count; samples < end;) {
        double free_run = neighbour->next_command - lead - (double)neighbour->rendered;
        if (free_run < 1) {
            send_next(neighbour);
            continue;
        }
        size_t part = (size_t)fmin(free_run, (double)(end - samples));
        gen2_pie_modulator_render(neighbour->modulator, samples, part);
        neighbour->rendered += part;
        samples += part;
    }
}

static void power_up(gen2_neighbour *self)
{
    double on = gen2_pie_modulator_power(self->modulator, 0, true);
    for (gen2_sample unheard; (double)self->rendered < on; self->rendered++)
        gen2_pie_modulator_render(self->modulator, &unheard, 1);
    double wait_s = gen2_random_uniform(&self->random, 0.1, 1) * GEN2_SETTLE_S;
    self->next_command = on + wait_s * self->link.rate_hz;
}

gen2_neighbour *gen2_neighbour_create(const gen2_link *link, gen2_random random, gen2_error *error)
{
    gen2_neighbour *neighbour = gen2_allocate(1, sizeof *neighbour, error);
    if (!neighbour)
        return NULL;
    neighbour->link = *link;
    neighbour->random = random;
    neighbour->modulator = gen2_pie_modulator_create(link, error);
    if (!neighbour->modulator) {
        free(neighbour);
        return NULL;
    }
    power_up(neighbour);
    return neighbour;
}

void gen2_neighbour_destroy(gen2_neighbour *neighbour)
{
    if (neighbour)
        gen2_pie_modulator_destroy(neighbour->modulator);
    free(neighbour);
}
