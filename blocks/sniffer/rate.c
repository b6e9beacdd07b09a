#include "blocks/sniffer/rate.h"

#include "blocks/sniffer/limits.h"

#include <math.h>

#define MAX_SAMPLES_PROBED (1U << 24)
#define MIN_USEFUL_RATE_HZ 60e3
#define LONGEST_PROBED_S 5e-3
#define ENOUGH_COMMANDS 16
#define TELLING_BITS 18

/* A finder hears rates from 0.4 to 3 times the one it is told. */
static const double PROBE_FACTORS[GEN2_RATE_PROBES] = {1.0 / 125, 1.0 / 25, 1.0 / 5, 5, 25, 125};

/* Wider than the standard, since real readers are. */
static const gen2_span PLAUSIBLE_DELIMITER_S = {9.5e-6, 17e-6};
static const gen2_span PLAUSIBLE_TARI_S = {5.6e-6, 27.5e-6};

bool gen2_rate_check_init(gen2_rate_check *check, double rate_hz, const gen2_kernels *kernels,
                          gen2_command_grader *grade)
{
    check->rate_hz = rate_hz;
    for (size_t i = 0; i < GEN2_RATE_PROBES; i++)
        if (!gen2_command_finder_init(&check->probes[i], rate_hz * PROBE_FACTORS[i],
                                      LONGEST_PROBED_S, kernels, grade))
            return false;
    return true;
}

void gen2_rate_check_free(gen2_rate_check *check)
{
    for (size_t i = 0; i < GEN2_RATE_PROBES; i++)
        gen2_command_finder_free(&check->probes[i]);
}

static void count_evidence(gen2_rate_check *check, const gen2_pie_frame *frame, double factor)
{
    /* An odd delimiter says nothing of the rate if the rate that mends it would spoil the Tari. */
    if (isnan(frame->command.delimiter_s) ||
        gen2_outside(frame->command.tari_s * GEN2_DELIMITER_S / frame->command.delimiter_s,
                     PLAUSIBLE_TARI_S, 0))
        return;
    check->likely_sum_hz += check->rate_hz * factor * frame->command.delimiter_s / GEN2_DELIMITER_S;
    check->likely_count++;
}

void gen2_rate_check_command(gen2_rate_check *check, const gen2_pie_frame *frame)
{
    check->heard = true;
    check->plausible |= !gen2_outside(frame->command.delimiter_s, PLAUSIBLE_DELIMITER_S, 0) &&
                        !gen2_outside(frame->command.tari_s, PLAUSIBLE_TARI_S, 0);
    count_evidence(check, frame, 1);
}

void gen2_rate_check_probe(gen2_rate_check *check, const gen2_sample *samples, size_t count,
                           bool last)
{
    if (check->heard || check->likely_count >= ENOUGH_COMMANDS ||
        check->samples_probed > MAX_SAMPLES_PROBED)
        return;
    check->samples_probed += count;
    for (size_t i = 0; i < GEN2_RATE_PROBES; i++) {
        gen2_command_finder *probe = &check->probes[i];
        if (probe->envelope.rate_hz < MIN_USEFUL_RATE_HZ)
            continue;
        gen2_command_finder_push(probe, samples, count);
        gen2_pie_frame frame;
        for (gen2_finding found; (found = gen2_command_finder_next(probe, last, &frame));)
            if (found == GEN2_FOUND_COMMAND && frame.command.bits.length >= TELLING_BITS &&
                probe->grade(&frame.command.bits) == GEN2_GRADE_VALID)
                count_evidence(check, &frame, PROBE_FACTORS[i]);
        if (last)
            gen2_command_finder_restart(probe, 0);
    }
}

double gen2_rate_check_likely_hz(const gen2_rate_check *check)
{
    return check->plausible || check->likely_count == 0
               ? 0
               : check->likely_sum_hz / check->likely_count;
}
