/* FM0's cells are free to take either sign, so each is decided alone. Miller's are tied by its
 * rule, which makes a trellis whose state is a bit and the sign of that bit's second cell. */
#include "phy/sniff/sequence.h"

#include <complex.h>
#include <math.h>
#include <string.h>

enum {
    ZERO_PLUS,
    ZERO_MINUS,
    ONE_PLUS,
    ONE_MINUS,
    STATES
};

static const uint8_t BEFORE[STATES][2] = {
    [ZERO_PLUS] = {ZERO_MINUS, ONE_PLUS},
    [ZERO_MINUS] = {ZERO_PLUS, ONE_MINUS},
    [ONE_PLUS] = {ZERO_MINUS, ONE_MINUS},
    [ONE_MINUS] = {ZERO_PLUS, ONE_PLUS},
};
static const uint8_t AFTER[STATES][2] = {
    [ZERO_PLUS] = {ZERO_MINUS, ONE_MINUS},
    [ZERO_MINUS] = {ZERO_PLUS, ONE_PLUS},
    [ONE_PLUS] = {ZERO_PLUS, ONE_MINUS},
    [ONE_MINUS] = {ZERO_MINUS, ONE_PLUS},
};

#define IMPOSSIBLE (-1e30)
#define NO_STEP SIZE_MAX

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static const gen2_sample *data_cells(const gen2_track *track)
{
    return track->cells + track->preamble->known_steps * track->preamble->cells_per_bit;
}

/* How well a step's cells match each state. The step after the data is the dummy 1. */
static void match_states(const gen2_track *track, size_t count, size_t step, double match[STATES])
{
    bool heard = track->preamble->known_steps + step < track->steps;
    double first = heard ? crealf(data_cells(track)[2 * step]) : 0;
    double second = heard ? crealf(data_cells(track)[2 * step + 1]) : 0;
    match[ZERO_PLUS] = step < count ? first + second : IMPOSSIBLE;
    match[ZERO_MINUS] = step < count ? -first - second : IMPOSSIBLE;
    match[ONE_PLUS] = second - first;
    match[ONE_MINUS] = first - second;
}

static unsigned best_state(const gen2_track *track, size_t step)
{
    unsigned best = 0;
    for (unsigned state = 1; state < STATES; state++)
        best = track->scratch[state][step] > track->scratch[best][step] ? state : best;
    return best;
}

/* Leaves in scratch the best match of any sequence up to each state of each step. */
static void miller_forward(gen2_track *track, size_t count, size_t barred_step, unsigned barred)
{
    double totals[STATES] = {IMPOSSIBLE, IMPOSSIBLE, 0, IMPOSSIBLE};
    for (size_t step = 0; step <= count; step++) {
        double next[STATES];
        match_states(track, count, step, next);
        if (step == barred_step)
            next[barred] = IMPOSSIBLE;
        for (unsigned state = 0; state < STATES; state++) {
            next[state] += larger(totals[BEFORE[state][0]], totals[BEFORE[state][1]]);
            track->scratch[state][step] = next[state];
        }
        memcpy(totals, next, sizeof totals);
    }
}

/* Turns those into the best match of any whole sequence through each state. */
static void miller_backward(gen2_track *track, size_t count)
{
    double totals[STATES] = {0};
    for (size_t step = count; step > 0; step--) {
        double onward[STATES];
        match_states(track, count, step, onward);
        for (unsigned state = 0; state < STATES; state++)
            onward[state] += totals[state];
        for (unsigned state = 0; state < STATES; state++) {
            totals[state] = larger(onward[AFTER[state][0]], onward[AFTER[state][1]]);
            track->scratch[state][step - 1] += totals[state];
        }
    }
}

static void clear_bits(gen2_bits *bits, size_t count)
{
    bits->length = (uint16_t)count;
    memset(bits->bytes, 0, sizeof bits->bytes);
}

static void put_bit(gen2_bits *bits, size_t index, bool bit)
{
    bits->bytes[index / 8] |= (uint8_t)(bit << (7 - index % 8));
}

static void miller_trace_back(const gen2_track *track, size_t count, gen2_bits *bits)
{
    clear_bits(bits, count);
    unsigned state = best_state(track, count);
    for (size_t step = count; step--;) {
        const uint8_t *before = BEFORE[state];
        state = before[track->scratch[before[1]][step] > track->scratch[before[0]][step]];
        put_bit(bits, step, state >= ONE_PLUS);
    }
}

static void fm0_detect(const gen2_track *track, size_t count, size_t flipped, gen2_bits *bits)
{
    const gen2_sample *cells = data_cells(track);
    clear_bits(bits, count);
    bool was_negative = false;
    for (size_t i = 0; i < count; i++) {
        bool negative = (crealf(cells[i]) < 0) != (i == flipped);
        put_bit(bits, i, negative != was_negative);
        was_negative = negative;
    }
}

void gen2_sequence_detect(gen2_track *track, size_t count, gen2_bits *bits)
{
    if (track->preamble->coding == GEN2_FM0) {
        fm0_detect(track, count, NO_STEP, bits);
        return;
    }
    miller_forward(track, count, NO_STEP, 0);
    miller_trace_back(track, count, bits);
}

void gen2_sequence_margins(gen2_track *track, size_t count, float *margins)
{
    if (track->preamble->coding == GEN2_FM0) {
        for (size_t i = 0; i < count; i++)
            margins[i] = 2 * fabsf(crealf(data_cells(track)[i]));
        return;
    }
    miller_forward(track, count, NO_STEP, 0);
    miller_backward(track, count);
    for (size_t step = 0; step < count; step++) {
        unsigned best = best_state(track, step);
        double second = IMPOSSIBLE;
        for (unsigned state = 0; state < STATES; state++)
            second = state == best ? second : larger(second, track->scratch[state][step]);
        margins[step] = (float)(track->scratch[best][step] - second);
    }
}

void gen2_sequence_runner_up(gen2_track *track, size_t count, size_t differing, gen2_bits *bits)
{
    if (track->preamble->coding == GEN2_FM0) {
        fm0_detect(track, count, differing, bits);
        return;
    }
    miller_forward(track, count, NO_STEP, 0);
    miller_backward(track, count);
    miller_forward(track, count, differing, best_state(track, differing));
    miller_trace_back(track, count, bits);
}

float gen2_sequence_assume(gen2_track *track, const gen2_bits *bits)
{
    const gen2_preamble *p = track->preamble;
    size_t cell = p->known_steps * p->cells_per_bit;
    int sign = 1, previous = 1;
    float match = 0;
    for (size_t i = 0; i < bits->length; i++) {
        int bit = bits->bytes[i / 8] >> (7 - i % 8) & 1;
        if (p->coding != GEN2_FM0) {
            sign *= 2 * (bit | previous) - 1;
            track->signs[cell] = (int8_t)sign;
            match += (float)sign * crealf(track->cells[cell++]);
        }
        sign *= 1 - 2 * bit;
        track->signs[cell] = (int8_t)sign;
        match += (float)sign * crealf(track->cells[cell++]);
        previous = bit;
    }
    return match;
}
